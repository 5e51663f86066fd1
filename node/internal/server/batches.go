package server

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/rala-project/rala/node/api"
)

// Writing is part of each request that writes one object.
type Writing struct {
	Waiting
	Receipt bool `query:"receipt" doc:"Ask for a receipt."`
}

// Reading is part of each request that reads.
type Reading struct {
	Waiting
	Consistency api.Consistency `query:"consistency" default:"quorum" enum:"local,quorum,audited"`
}

// Attributing is part of each request whose answer can say who wrote.
type Attributing struct {
	Attribution bool `query:"attribution" doc:"Ask who wrote, and when by the writer's clock."`
}

// Paging is part of each request for a list.
type Paging struct {
	Limit int    `query:"limit" doc:"The size of a page: 1000 by default, and at most 10000."`
	Page  string `query:"page" doc:"The last answer's next."`
}

// Named is part of each request to an object that has a name.
type Named struct {
	Name pathText `path:"name" doc:"The rest of the path, slashes too."`
}

type (
	applyRequest struct {
		Writing
		IdempotencyKey string `header:"Idempotency-Key" hidden:"true"` // only to refuse it where it would mislead
		Body           api.Batch
	}
	snapshotRequest struct {
		Reading
		Attributing
		Receipt bool `query:"receipt" doc:"Ask for a receipt."`
		Body    api.Query
	}
	entryRequest struct {
		Waiting
		Body api.Entry
	}
	motionRequest struct {
		Waiting
		Body api.Motion
	}
	offerRequest struct {
		Waiting
		Body api.Offer
	}
)

func (s server) routeBatches() {
	route(s, http.MethodPost, "/v1/apply", "apply", "Write to any objects, all or none",
		func(ctx context.Context, r *applyRequest) (api.Written, error) {
			if r.IdempotencyKey != "" && slices.ContainsFunc(r.Body.Operations, countsEachTime) {
				return api.Written{}, api.Fail(api.ErrInvalid, errBatchIdempotency)
			}
			r.Receipt = r.Receipt || r.Body.Receipt
			return s.write(ctx, r.Writing, r.Body.Operations...)
		})
	route(s, http.MethodPost, "/v1/snapshot", "snapshot", "Read any objects from one value",
		func(ctx context.Context, r *snapshotRequest) (api.Snapshot, error) {
			r.Body.Consistency, r.Body.Receipt = cmp.Or(r.Body.Consistency, r.Consistency), r.Body.Receipt || r.Receipt
			r.Body.Attribution = r.Body.Attribution || r.Attribution
			if r.Body.Consistency == api.Audited && isReadOnly(ctx) {
				return api.Snapshot{}, api.Fail(api.ErrDenied, errReadOnlyAudited)
			}
			return s.node.Snapshot(ctx, r.Body)
		})
	route(s, http.MethodPost, "/v1/entries", "submit", "Write an entry that was signed elsewhere",
		func(ctx context.Context, r *entryRequest) (api.Written, error) { return s.node.Submit(ctx, r.Body) })
	route(s, http.MethodPost, "/v1/motions", "enact", "Change the members, the writers or the administrators, with the administrators' signatures",
		func(ctx context.Context, r *motionRequest) (api.Enacted, error) { return s.node.Enact(ctx, r.Body) })
	route(s, http.MethodPost, "/v1/agree", "agree", "Offer a value to a conflict detector, commit-adopt or commit-abort",
		func(ctx context.Context, r *offerRequest) (api.Outcome, error) { return s.node.Agree(ctx, r.Body) })
}

var errBatchIdempotency = errors.New(
	"the header Idempotency-Key cannot be honoured for a batch, so nothing was written: give each counter.add its idempotency_key")

func countsEachTime(o api.Operation) bool { return o.Op == "counter.add" && o.IdempotencyKey == nil }

func (s server) write(ctx context.Context, w Writing, operations ...api.Operation) (api.Written, error) {
	return s.node.Apply(ctx, api.Batch{Operations: operations, Receipt: w.Receipt})
}

func (s server) read(ctx context.Context, r Reading, a Attributing, read api.Read) (api.Answer, error) {
	snapshot, err := s.node.Snapshot(ctx, api.Query{Reads: []api.Read{read}, Consistency: r.Consistency, Attribution: a.Attribution})
	if err != nil {
		return api.Answer{}, err
	}
	return snapshot.Answers[0], nil
}

func (p Paging) of(read api.Read) api.Read {
	read.Limit, read.Page = p.Limit, p.Page
	return read
}
