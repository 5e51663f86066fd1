package server

import (
	"context"
	"fmt"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rala-project/rala/node/api"
)

func named(id, summary string) func(*huma.Operation) {
	return func(o *huma.Operation) { o.OperationID, o.Summary = id, summary }
}

// OutOfReach is the error of a node that is connected to too few members.
func OutOfReach(status api.Status) error {
	return fmt.Errorf("%w: this node reaches %d of %d members, and needs %d", ErrUnavailable, status.Reachable, len(status.Members), status.Quorum)
}

func (s server) routeStatus(routes huma.API) {
	huma.Get(routes, "/v1/status", func(ctx context.Context, _ *struct{}) (*answer[api.Status], error) {
		return respond(s.node.Status(ctx))
	}, named("status", "What this node knows, quorum or not"))

	huma.Get(routes, "/v1/members", func(ctx context.Context, _ *struct{}) (*answer[[]api.Member], error) {
		return respond(s.node.Members(ctx))
	}, named("list-members", "The replicas, spares and evicted replicas"))

	huma.Get(routes, "/healthz", func(ctx context.Context, _ *struct{}) (*answer[string], error) {
		_, err := s.node.Status(ctx)
		return respond("ok", err)
	}, named("health", "Whether this node runs"))

	huma.Get(routes, "/readyz", func(ctx context.Context, _ *struct{}) (*answer[string], error) {
		status, err := s.node.Status(ctx)
		if err == nil && status.Reachable < status.Quorum {
			err = OutOfReach(status)
		}
		return respond("ok", err)
	}, named("readiness", "Whether this node is connected to a quorum"))
}
