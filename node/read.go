package node

import (
	"context"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
)

// Snapshot implements [api.Service].
func (n *Node) Snapshot(ctx context.Context, q api.Query) (_ api.Snapshot, err error) {
	defer func(began time.Time) { n.metrics.Reads.Observe(began, err) }(time.Now())
	plan, err := query.NewPlan(n.genesis, q)
	if err == nil && plan.View == "" {
		err = n.readBarrier(ctx, q.Consistency)
	}
	if err != nil {
		return api.Snapshot{}, err
	}
	var result query.Result
	err = n.views.With(plan.View, func(disk protocol.Reader, view string) (keep bool, err error) {
		result, err = plan.Run(ctx, disk, view, q.Receipt)
		return result.More && err == nil, err
	})
	if err == nil && len(result.Origins) > 0 {
		result.Receipt, err = n.makeReceipt(ctx, result.Origins)
	}
	return result.Snapshot, err
}

// readBarrier returns once the local objects are as new as the level demands. A quorum read runs a round without writing.
func (n *Node) readBarrier(ctx context.Context, level api.Consistency) (err error) {
	switch level {
	case api.Local:
	case api.Quorum, "":
		_, err = n.loop.RunOperation(ctx, (*protocol.Peer).Read)
	case api.Audited:
		err = n.auditedRead(ctx)
	default:
		return api.Fail(api.ErrInvalid, fmt.Errorf("the consistency must be local, quorum or audited, not %.40q", level))
	}
	return n.apiError(ctx, err)
}

// readSnapshot calls read with a snapshot of the database as it is now.
func (n *Node) readSnapshot(read func(protocol.Reader) error) error {
	return n.views.With("", func(disk protocol.Reader, _ string) (bool, error) { return false, read(disk) })
}
