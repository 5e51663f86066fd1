// Package server serves a node's HTTP API.
package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// ErrUnavailable marks an operation that got no certificate in time.
var ErrUnavailable = errors.New("no quorum")

// Node is what the API asks of a node.
type Node interface {
	Status(ctx context.Context) (api.Status, error)
	Members(ctx context.Context) ([]api.Member, error)
	Proofs(ctx context.Context) ([]*protocol.Proof, error)
	Write(ctx context.Context, operations [][]byte) (api.Certified, error)
	// Refresh returns once the local objects are as new as the level demands.
	Refresh(ctx context.Context, level api.Consistency) error
	View(read func(object.Reader) error) error
}

type server struct{ node Node }

// New returns the API. If devnet is not nil, it serves the routes under /v1/devnet/.
func New(node Node, devnet http.Handler) http.Handler {
	mux := http.NewServeMux()
	config := huma.DefaultConfig("Rala", "1")
	config.DocsPath, config.SchemasPath = "", "" // its page of docs loads scripts from outside
	config.CreateHooks = nil                     // or every answer would gain a "$schema" field
	config.Components.Schemas.RegisterTypeAlias(reflect.TypeFor[protocol.Hash](), reflect.TypeFor[string]())
	routes, s := humago.New(mux, config), server{node}
	s.routeStatus(routes)
	s.routeSets(routes)
	s.routeProofs(routes)
	if devnet != nil {
		mux.Handle("/v1/devnet/", devnet)
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		api.Refuse(w, http.StatusNotFound, fmt.Sprintf("this node has no route for %s %.200q; /openapi.json lists them", r.Method, r.URL.Path))
	})
	return onlyLocal(keepEscapes(mux))
}

// onlyLocal keeps out web pages, which can reach a loopback port from the
// user's browser, directly or by pointing their own name at it.
func onlyLocal(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		origin, err := url.Parse(r.Header.Get("Origin"))
		switch {
		case !IsLoopback(r.Host):
			api.Refuse(w, http.StatusForbidden, "the Host header must name a loopback address")
		case err != nil || origin.String() != "" && origin.Host != r.Host || r.Header.Get("Sec-Fetch-Site") == "cross-site":
			api.Refuse(w, http.StatusForbidden, "a request from another Origin is refused")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// IsLoopback reports whether a host, with or without a port, is this machine's loopback.
func IsLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// answer is a response that is all body.
type answer[T any] struct{ Body T }

func respond[T any](body T, err error) (*answer[T], error) {
	if err != nil {
		return nil, problem(err)
	}
	return &answer[T]{body}, nil
}

func problem(err error) error {
	if known, ok := errors.AsType[huma.StatusError](err); ok {
		return known
	}
	status := http.StatusInternalServerError
	switch {
	case errors.Is(err, object.ErrTooLarge), errors.Is(err, protocol.ErrTooLarge):
		status = http.StatusRequestEntityTooLarge
	case errors.Is(err, object.ErrNoName):
		status = http.StatusBadRequest
	case errors.Is(err, protocol.ErrNoGrant):
		status = http.StatusForbidden
	case errors.Is(err, protocol.ErrOverloaded):
		status = http.StatusTooManyRequests
	case errors.Is(err, ErrUnavailable):
		status = http.StatusServiceUnavailable
	}
	return huma.NewError(status, err.Error())
}
