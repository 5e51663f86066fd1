// Package server serves a node's HTTP API. It turns requests into calls of [api.Service], and stores nothing itself.
//
// Every request passes checkAccess (the token, or the checks against web pages) then admit, which bounds the memory
// of all requests under way, and then checkReadOnly and checkParameters.
// The names of the body types are the names of schemas in /openapi.json, so they must stay.
package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/feed"
	"github.com/rala-project/rala/protocol"
)

// Options is what the API needs beside its node.
type Options struct {
	Genesis   *protocol.Genesis
	Feed      *feed.Feed
	Writers   api.WriterLister
	Log       api.Logger
	Metrics   http.Handler
	Token     string       // empty on loopback, if the operator likes
	ReadToken string       // for what changes nothing; may be empty
	Origins   []Origin     // of the reverse proxies before the API
	Devnet    http.Handler // serves /v1/devnet/, unless it is nil
}

type server struct {
	node   api.Service
	routes huma.API
}

// New returns the API of a node.
func New(node api.Service, o Options) http.Handler {
	mux := http.NewServeMux()
	s := server{node, humago.New(mux, newConfig())}
	s.routes.UseMiddleware(checkReadOnly, checkParameters)
	s.routeStatus(o.Genesis)
	s.routeWriters(o.Writers)
	s.routeBatches()
	s.routeMap()
	s.routeSets()
	s.routeNumbers()
	s.routeWatch(o.Feed)
	s.routeEvidence()
	s.routeLog(o.Log)
	s.correctDocument()
	mux.Handle("GET /metrics", o.Metrics)
	if o.Devnet != nil {
		mux.Handle("/v1/devnet/", readsOnly(o.Devnet))
	}
	mux.HandleFunc(mapRoute+"{$}", func(w http.ResponseWriter, _ *http.Request) {
		api.Refuse(w, http.StatusBadRequest, "the key is empty; GET /v1/kv lists the keys")
	})
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		api.Refuse(w, http.StatusNotFound, fmt.Sprintf("this node has no route for %s %.200q; /openapi.json lists them", r.Method, r.URL.Path))
	})
	return checkAccess(o.Token, o.ReadToken, o.Origins, admit(keepEscapes(mux)))
}

func newConfig() huma.Config {
	config := huma.DefaultConfig("Rala", "1")
	config.DocsPath, config.SchemasPath = "", "" // its page of docs loads scripts from outside
	config.CreateHooks = nil                     // or every answer would gain a "$schema" field
	config.Components.Schemas.RegisterTypeAlias(reflect.TypeFor[protocol.Hash](), reflect.TypeFor[string]())
	config.Components.Schemas.RegisterTypeAlias(reflect.TypeFor[big.Int](), reflect.TypeFor[int64]())
	config.Components.Schemas.RegisterTypeAlias(reflect.TypeFor[protocol.PeerKey](), reflect.TypeFor[string]())
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	config.Security = []map[string][]string{{}, {"token": {}}}
	strict := huma.Format{Marshal: huma.DefaultJSONFormat.Marshal, Unmarshal: unmarshalStrictly}
	config.Formats = map[string]huma.Format{"application/json": strict, "json": strict}
	config.Transformers = []huma.Transformer{func(_ huma.Context, _ string, body any) (any, error) {
		if problem, ok := body.(*huma.ErrorModel); ok {
			for _, detail := range problem.Errors {
				detail.Value = nil // it would repeat the whole request
			}
		}
		return body, nil
	}}
	return config
}

func unmarshalStrictly(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff"))))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("it is not the JSON that this route takes: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("more follows the JSON document")
	}
	return nil
}

// response is a response that is all body.
type response[T any] struct{ Body T }

// route serves a method and a path, and answers with JSON.
func route[In, Out any](s server, method, path, id, summary string, handle func(context.Context, *In) (Out, error)) {
	operation := huma.Operation{Method: method, Path: path, OperationID: id, Summary: summary}
	register(s, operation, func(ctx context.Context, in *In) (*response[Out], error) {
		out, err := handle(ctx, in)
		return &response[Out]{out}, err
	})
}

// register serves an operation under the request's timeout, and turns its errors into HTTP statuses.
func register[In, Out any](s server, o huma.Operation, handle func(context.Context, *In) (*Out, error)) {
	// huma's checks are off. admit has bounded the body, and the node validates it, so the errors are the same without HTTP.
	o.SkipValidateBody, o.MaxBodyBytes, o.BodyReadTimeout = true, -1, -1
	huma.Register(s.routes, o, func(ctx context.Context, in *In) (*Out, error) {
		ctx, cancel, err := withRequestTimeout(ctx, in)
		defer cancel()
		var out *Out
		if err == nil {
			out, err = handle(ctx, in)
		}
		if problem, ok := errors.AsType[*api.Problem](err); ok {
			return nil, huma.NewError(problem.Status, problem.Detail)
		} else if err != nil {
			return nil, huma.NewError(http.StatusInternalServerError, err.Error())
		}
		return out, nil
	})
}

const maxTimeout = time.Hour

// Waiting is part of each request that may wait for a quorum. It is exported because huma reads no other embedded struct.
type Waiting struct {
	Timeout string `query:"timeout" default:"10s" doc:"How long to wait for a quorum."`
}

func (p Waiting) timeout() string { return p.Timeout }

// withRequestTimeout applies the timeout parameter, if this type of request has one.
func withRequestTimeout[In any](ctx context.Context, in *In) (context.Context, context.CancelFunc, error) {
	request, waits := any(in).(interface{ timeout() string })
	if !waits {
		return ctx, func() {}, nil
	}
	timeout, err := time.ParseDuration(request.timeout())
	if err != nil || timeout <= 0 {
		err = api.Fail(api.ErrInvalid, fmt.Errorf("the timeout must be a duration such as 10s, not %.40q", request.timeout()))
	}
	ctx, cancel := context.WithTimeout(ctx, min(timeout, maxTimeout))
	return ctx, cancel, err
}
