package server

import (
	"context"
	"fmt"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type proofRequest struct {
	ID string `path:"id" doc:"A unique prefix of the proof's ID, or of the accused replica's."`
}

type proofFile struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

func (s server) routeProofs(routes huma.API) {
	huma.Get(routes, "/v1/proofs", s.listProofs, named("list-proofs", "The proofs that this node holds"))
	huma.Get(routes, "/v1/proofs/{id}", s.getProof, named("get-proof", "One proof, as a file that verifies offline"))
}

func (s server) listProofs(ctx context.Context, _ *struct{}) (*answer[[]api.Accusation], error) {
	proofs, err := s.node.Proofs(ctx)
	list := []api.Accusation{}
	for _, proof := range proofs {
		list = append(list, api.Accusation{ID: proof.ID(), Accused: proof.Accused, Offence: proof.Offence})
	}
	return respond(list, err)
}

func (s server) getProof(ctx context.Context, request *proofRequest) (*proofFile, error) {
	proofs, err := s.node.Proofs(ctx)
	if err != nil {
		return nil, problem(err)
	}
	var found []*protocol.Proof
	prefix := strings.ToLower(request.ID)
	for _, proof := range proofs {
		if strings.HasPrefix(proof.ID().String(), prefix) || strings.HasPrefix(proof.Accused.String(), prefix) {
			found = append(found, proof)
		}
	}
	switch len(found) {
	case 0:
		return nil, huma.Error404NotFound(fmt.Sprintf("this node holds no proof whose ID starts with %.80q", request.ID))
	case 1:
		return &proofFile{"application/json", found[0].JSON()}, nil
	}
	return nil, huma.Error400BadRequest(fmt.Sprintf("%q fits %d proofs; give more of the ID", request.ID, len(found)))
}
