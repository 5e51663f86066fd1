package server

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type none = struct{}

type proofRequest struct {
	ID pathText `path:"id" doc:"A unique prefix of the proof's ID or of the accused replica's, or that replica's name."`
}

func (s server) routeStatus(genesis *protocol.Genesis) {
	route(s, http.MethodGet, "/v1/status", "status", "What this node knows, quorum or not",
		func(ctx context.Context, _ *none) (api.Status, error) { return s.node.Status(ctx) })
	route(s, http.MethodGet, "/v1/genesis", "genesis", "The network's genesis file",
		func(context.Context, *none) (json.RawMessage, error) { return genesis.JSON(), nil })
	route(s, http.MethodGet, "/v1/members", "list-members", "The replicas, the spares, and the retired and evicted replicas",
		func(ctx context.Context, _ *none) ([]api.Member, error) { return s.node.Members(ctx) })
	route(s, http.MethodGet, "/v1/decisions", "list-decisions", "The latest certified values, and those around the latest forks and changes of members",
		func(ctx context.Context, _ *none) ([]protocol.Sketch, error) { return s.node.Decisions(ctx) })
	route(s, http.MethodGet, "/v1/proofs", "list-proofs", "The proofs that this node holds",
		func(ctx context.Context, _ *none) ([]api.Accusation, error) { return s.node.Accusations(ctx) })
	route(s, http.MethodGet, "/v1/proofs/{id}", "get-proof", "One proof, as a file that verifies offline", s.getProof)
	route(s, http.MethodGet, "/healthz", "health", "Whether this node runs", func(ctx context.Context, _ *none) (string, error) {
		_, err := s.node.Status(ctx)
		return "ok", err
	})
	route(s, http.MethodGet, "/readyz", "readiness", "Whether a quorum signs for this node", func(ctx context.Context, _ *none) (string, error) {
		status, err := s.node.Status(ctx)
		if err != nil {
			return "", err
		}
		if err := status.Ready(); err != nil {
			return "", api.Fail(api.ErrNoQuorum, err) // a load balancer expects 503, whatever the reason
		}
		return "ok", nil
	})
}

func (s server) getProof(ctx context.Context, r *proofRequest) (json.RawMessage, error) {
	proof, err := s.node.Proof(ctx, r.ID.String())
	if err != nil {
		return nil, err
	}
	return proof.JSON(), nil
}
