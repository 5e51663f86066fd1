package server

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/rala-project/rala/node/api"
)

type (
	publishRequest struct {
		Waiting
		Body json.RawMessage
	}
	archiveRequest struct {
		Page string `query:"page" doc:"The last answer's next."`
	}
	opening struct {
		Name string `json:"name"`
	}
	openRequest struct {
		Waiting
		Body opening
	}
	inputRequest struct {
		Waiting
		Body api.Input
	}
)

func (s server) routeEvidence() {
	route(s, http.MethodPost, "/v1/proofs", "publish-proof", "Verify, store and spread a proof file",
		func(ctx context.Context, r *publishRequest) (api.Published, error) {
			return s.node.Publish(ctx, r.Body)
		})
	route(s, http.MethodGet, "/v1/certificates", "list-certificates", "The certificates, as an export holds them for an audit",
		func(ctx context.Context, r *archiveRequest) (api.Archive, error) {
			archive, err := s.node.Certificates(ctx, r.Page)
			if archive.Certificates == nil {
				archive.Certificates = []byte{} // the document promises a string, and not null
			}
			return archive, err
		})
	route(s, http.MethodPost, "/v1/oneshot/open", "open-instance", "Name an instance of one-shot agreement among the present members",
		func(ctx context.Context, r *openRequest) (api.Instance, error) { return s.node.Open(ctx, r.Body.Name) })
	route(s, http.MethodPost, "/v1/oneshot/propose", "propose-input", "Give an instance this node's input, and learn inputs or an accusation",
		func(ctx context.Context, r *inputRequest) (api.Learnt, error) { return s.node.Propose(ctx, r.Body) })
}
