package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/rala-project/rala/node/api"
)

// heartbeat keeps proxies from closing a quiet stream.
const heartbeat = 15 * time.Second

type watchRequest struct {
	From        string `query:"from" doc:"A cursor of this node, or start for all history. By default, now."`
	LastEventID string `header:"Last-Event-ID" doc:"Stands over from, so that a browser resumes by itself."`
	Object      string `query:"object" doc:"Only writes to kv, set, counter, max, lattice or agreement, or none."`
	Prefix      string `query:"prefix" doc:"Only writes whose key or name starts so."`
}

func (s server) routeWatch() {
	event := s.routes.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[api.Event](), true, "")
	register(s, huma.Operation{
		Method: http.MethodGet, Path: "/v1/watch", OperationID: "watch", Summary: "Server-sent events, in order and without a gap",
		Responses: map[string]*huma.Response{"200": {Description: "Events", Content: map[string]*huma.MediaType{"text/event-stream": {Schema: event}}}},
	}, func(_ context.Context, r *watchRequest) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(response huma.Context) {
			request, w := humago.Unwrap(response)
			s.stream(request.Context(), w, api.Watch{From: cmp.Or(r.LastEventID, r.From), Object: r.Object, Prefix: r.Prefix})
		}}, nil
	})
}

// stream sends a watch as server-sent events. An error can be reported only before the first one, and later just ends the stream.
func (s server) stream(ctx context.Context, w http.ResponseWriter, watch api.Watch) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	events, ended := make(chan api.Event), make(chan error, 1)
	go func() {
		ended <- s.node.Watch(ctx, watch, func(e api.Event) error {
			select {
			case events <- e:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}()
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	for begun := false; ; begun = true {
		text := ":\n\n" // a comment, which is the heartbeat
		select {
		case err := <-ended:
			if problem, ok := errors.AsType[*api.Problem](err); ok && !begun {
				api.Refuse(w, problem.Status, problem.Detail)
			}
			return
		case e := <-events:
			data, _ := json.Marshal(e) // an event cannot fail to encode
			text = fmt.Sprintf("id: %s\ndata: %s\n\n", e.Cursor, data)
		case <-beat.C:
		}
		if !begun {
			w.Header().Set("Content-Type", "text/event-stream")
			w.Header().Set("Cache-Control", "no-store")
		}
		if _, err := w.Write([]byte(text)); err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
	}
}
