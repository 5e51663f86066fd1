package server

import (
	"context"
	"net/http"

	"github.com/rala-project/rala/node/api"
)

type logRequest struct {
	Prefix      string          `query:"prefix" doc:"Only operations whose key or name starts so."`
	Writer      string          `query:"writer" doc:"Only those of this name, or of a key that starts with these 8 or more digits."`
	Consistency api.Consistency `query:"consistency" default:"quorum" enum:"local,quorum"`
	Waiting
	Paging
}

func (s server) routeLog(trail api.Logger) {
	route(s, http.MethodGet, "/v1/log", "log", "Who wrote what, oldest first; only a page without next is the last",
		func(ctx context.Context, r *logRequest) (api.LogPage, error) {
			return trail.Log(ctx, api.LogQuery{Prefix: r.Prefix, Writer: r.Writer, Consistency: r.Consistency, Limit: r.Limit, Page: r.Page})
		})
}
