package server

import (
	"cmp"
	"context"
	"net/http"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/feed"
)

type watchRequest struct {
	From        string `query:"from" doc:"A cursor of this node, or start for all history. By default, now."`
	LastEventID string `header:"Last-Event-ID" doc:"Stands over from, so that a browser resumes by itself."`
	Object      string `query:"object" doc:"Only writes to kv, set, counter, max, lattice or agreement, or none."`
	Prefix      string `query:"prefix" doc:"Only writes whose key or name starts so."`
}

func (s server) routeWatch(events *feed.Feed) {
	event := s.routes.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[api.Event](), true, "")
	register(s, huma.Operation{
		Method: http.MethodGet, Path: "/v1/watch", OperationID: "watch", Summary: "Server-sent events, in order and without a gap",
		Responses: map[string]*huma.Response{"200": {Description: "Events", Content: map[string]*huma.MediaType{"text/event-stream": {Schema: event}}}},
	}, func(ctx context.Context, r *watchRequest) (*huma.StreamResponse, error) {
		watcher, err := events.Open(ctx, api.Watch{From: cmp.Or(r.LastEventID, r.From), Object: r.Object, Prefix: r.Prefix})
		if err != nil {
			return nil, err
		}
		return &huma.StreamResponse{Body: func(response huma.Context) {
			defer watcher.Close()
			request, w := humago.Unwrap(response)
			stream(w, request, watcher)
		}}, nil
	})
}

// stream sends a watch as server-sent events. The status has been sent by the time of any error, which therefore just ends the stream.
func stream(w http.ResponseWriter, r *http.Request, watcher *feed.Watcher) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold events back until its buffer is full
	w.Header().Set("Rala-Heartbeat", feed.Heartbeat.String())
	if r.Method == http.MethodHead {
		return
	}
	controller := http.NewResponseController(w)
	_ = watcher.Stream(r.Context(), func(piece []byte) error {
		if _, err := w.Write(piece); err != nil {
			return err
		}
		return controller.Flush()
	})
}
