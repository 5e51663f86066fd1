package server

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	// JSON can spend six bytes on one.
	maxBodyBytes = 6 * protocol.MaxBatchBytes
	maxTimeout   = time.Hour
)

// SetRequest is exported only because huma reads no field of an unexported struct.
type SetRequest struct {
	Name    pathText `path:"name"`
	Timeout string   `query:"timeout" default:"10s" doc:"How long to wait for a quorum."`
}

// ReadRequest is a request that reads a set.
type ReadRequest struct {
	SetRequest
	Consistency api.Consistency `query:"consistency" default:"quorum" enum:"local,quorum,audited"`
}

type updateRequest struct {
	SetRequest
	Body api.SetUpdate
}

type hasRequest struct {
	ReadRequest
	Body api.Elements
}

func (s server) routeSets(routes huma.API) {
	large := func(o *huma.Operation) { o.MaxBodyBytes, o.BodyReadTimeout = maxBodyBytes, time.Minute }
	list := func(o *huma.Operation) {
		schema := routes.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[api.Elements](), true, "")
		o.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{"application/json": {Schema: schema}}}}
	}
	huma.Post(routes, "/v1/sets/{name}", s.updateSet, large, named("update-set", "Add and remove elements, all or none"))
	huma.Post(routes, "/v1/sets/{name}/has", s.setHas, large, named("set-has", "Whether elements are in a set"))
	huma.Get(routes, "/v1/sets/{name}", s.listSet, list, named("list-set", "A set's elements in byte order, from one value"))
}

// within runs wait under the request's timeout.
func (r SetRequest) within(ctx context.Context, wait func(context.Context) error) error {
	timeout, err := time.ParseDuration(r.Timeout)
	if err != nil || timeout <= 0 {
		return huma.Error400BadRequest(fmt.Sprintf("the timeout must be a duration such as 10s, not %.40q", r.Timeout))
	}
	if err := object.Set(r.Name.String()).Check(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, min(timeout, maxTimeout))
	defer cancel()
	return wait(ctx)
}

func (s server) refresh(ctx context.Context, r ReadRequest) error {
	return r.within(ctx, func(ctx context.Context) error { return s.node.Refresh(ctx, r.Consistency) })
}

func (s server) updateSet(ctx context.Context, r *updateRequest) (*answer[api.Certified], error) {
	set := object.Set(r.Name.String())
	added, addErr := encodeAll(r.Body.Add, set.Add)
	removed, removeErr := encodeAll(r.Body.Remove, set.Remove)
	if err := errors.Join(addErr, removeErr); err != nil {
		return nil, problem(err)
	}
	var certified api.Certified
	err := r.within(ctx, func(ctx context.Context) (err error) {
		certified, err = s.node.Write(ctx, append(added, removed...))
		return err
	})
	return respond(certified, err)
}

func encodeAll(elements []api.Bytes, encode func([]byte) ([]byte, error)) ([][]byte, error) {
	if len(elements) > protocol.MaxOperations {
		return nil, fmt.Errorf("%w: the limit is %d operations", protocol.ErrTooLarge, protocol.MaxOperations)
	}
	operations := make([][]byte, len(elements))
	for i, element := range elements {
		var err error
		if operations[i], err = encode(element); err != nil {
			return nil, err
		}
	}
	return operations, nil
}

func (s server) setHas(ctx context.Context, r *hasRequest) (*answer[api.Presence], error) {
	if err := s.refresh(ctx, r.ReadRequest); err != nil {
		return nil, problem(err)
	}
	presence := api.Presence{Present: make([]bool, len(r.Body.Elements))}
	err := s.node.View(func(objects object.Reader) (err error) {
		for i := 0; i < len(presence.Present) && err == nil; i++ {
			presence.Present[i], err = object.Set(r.Name.String()).Has(objects, r.Body.Elements[i])
		}
		return err
	})
	return respond(presence, err)
}

// listSet streams, so that a large set costs no memory and still comes from one value.
func (s server) listSet(ctx context.Context, r *ReadRequest) (*huma.StreamResponse, error) {
	if err := s.refresh(ctx, *r); err != nil {
		return nil, problem(err)
	}
	return &huma.StreamResponse{Body: func(response huma.Context) {
		response.SetHeader("Content-Type", "application/json")
		w, separator := bufio.NewWriter(response.BodyWriter()), ""
		_, _ = w.WriteString(`{"elements":[`) // a failure stays in w
		err := s.node.View(func(objects object.Reader) error {
			return object.Set(r.Name.String()).List(objects, func(element []byte) error {
				encoded, err := api.Bytes(element).MarshalJSON()
				if err == nil {
					_, err = fmt.Fprintf(w, "%s%s", separator, encoded)
				}
				separator = ","
				return err
			})
		})
		if err != nil {
			panic(http.ErrAbortHandler) // so that half a list cannot pass for a whole one
		}
		_, _ = w.WriteString("]}\n")
		_ = w.Flush()
	}}, nil
}
