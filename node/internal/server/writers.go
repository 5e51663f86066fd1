package server

import (
	"context"
	"net/http"

	"github.com/rala-project/rala/node/api"
)

func (s server) routeWriters(lister api.WriterLister) {
	route(s, http.MethodGet, "/v1/writers", "list-writers", "The grants, revoked ones too; none where writers are open, or on a network of version 1",
		func(ctx context.Context, _ *none) ([]api.Writer, error) { return lister.Writers(ctx) })
}
