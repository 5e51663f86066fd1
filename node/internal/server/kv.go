package server

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rala-project/rala/node/api"
)

// Keyed is part of each request to one key of the map.
type Keyed struct {
	Key pathText `path:"key" doc:"The rest of the path, slashes too."`
}

type (
	putRequest struct {
		Keyed
		Writing
		RawBody []byte `contentType:"application/octet-stream"`
	}
	deleteRequest struct {
		Keyed
		Writing
	}
	getRequest struct {
		Keyed
		Reading
		Attributing
	}
	rawValue struct {
		ContentType string `header:"Content-Type"`
		Writer      string `header:"Rala-Writer" doc:"With attribution: the writer's name or else its key, percent-encoded."`
		Time        string `header:"Rala-Time" doc:"With attribution: the time that the writer claims, in RFC 3339."`
		Body        []byte
	}
	itemsRequest struct {
		Prefix string `query:"prefix"`
		Reading
		Attributing
		Paging
	}
	itemsPage struct {
		Items []api.Item `json:"items"`
		Next  string     `json:"next,omitempty"`
	}
)

const octets = "application/octet-stream"

func (s server) routeMap() {
	const path = mapRoute + "{key}"
	mayBeEmpty := new(huma.RequestBody)
	register(s, huma.Operation{Method: http.MethodPut, Path: path, OperationID: "put", Summary: "Set a key to the body", RequestBody: mayBeEmpty},
		func(ctx context.Context, r *putRequest) (*response[api.Written], error) {
			written, err := s.write(ctx, r.Writing, api.Put(r.Key.String(), r.RawBody))
			return &response[api.Written]{written}, err
		})
	mayBeEmpty.Required = false // huma has just set it
	raw := map[string]*huma.Response{"200": {Description: "The value", Content: map[string]*huma.MediaType{
		octets: {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}},
	}}}
	register(s, huma.Operation{Method: http.MethodGet, Path: path, OperationID: "get", Summary: "A key's value", Responses: raw}, s.get)
	route(s, http.MethodDelete, path, "delete", "Remove a key", func(ctx context.Context, r *deleteRequest) (api.Written, error) {
		return s.write(ctx, r.Writing, api.Delete(r.Key.String()))
	})
	route(s, http.MethodGet, "/v1/kv", "list-keys", "Keys and values in byte order, all pages from one value",
		func(ctx context.Context, r *itemsRequest) (itemsPage, error) {
			a, err := s.read(ctx, r.Reading, r.Attributing, r.of(api.List(r.Prefix)))
			return itemsPage{a.Items, a.Next}, err
		})
}

func (s server) get(ctx context.Context, r *getRequest) (*rawValue, error) {
	a, err := s.read(ctx, r.Reading, r.Attributing, api.Get(r.Key.String()))
	if err == nil && !a.Found {
		err = api.Fail(api.ErrNotFound, fmt.Errorf("there is no key %.200q", r.Key))
	}
	// A space is not left as a plus sign, so that any URL decoder gives the name back.
	value := &rawValue{ContentType: octets, Writer: strings.ReplaceAll(url.QueryEscape(a.Writer), "+", "%20"), Body: a.Value}
	if a.Time != nil {
		value.Time = a.Time.Format(time.RFC3339Nano)
	}
	return value, err
}
