package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/server"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// Write returns once a certificate holds the batch.
func (n *node) Write(ctx context.Context, operations [][]byte) (api.Certified, error) {
	done, err := n.loop.operate(ctx, func(p *protocol.Peer) (protocol.Ticket, error) { return p.Write(operations) })
	if err = n.explain(ctx, err); errors.Is(err, server.ErrUnavailable) && len(operations) > 0 {
		err = fmt.Errorf("%w; the write may yet take effect", err)
	}
	return api.Certified{Size: done.Value.Size(), Root: done.Value.Root()}, err
}

// Refresh returns once the local objects are as new as the level demands.
func (n *node) Refresh(ctx context.Context, level api.Consistency) (err error) {
	switch level {
	case api.Local:
	case api.Audited:
		_, err = n.Write(ctx, nil)
	default:
		_, err = n.loop.operate(ctx, (*protocol.Peer).Read)
		err = n.explain(ctx, err)
	}
	return err
}

// View reads the objects, all from one learnt value.
func (n *node) View(read func(object.Reader) error) error {
	if !n.views.TryRLock() {
		return fmt.Errorf("%w: %w", server.ErrUnavailable, errStopped)
	}
	defer n.views.RUnlock()
	return n.store.View(func(r store.Reader) error { return read(r) })
}

// explain says why an operation ran out of time.
func (n *node) explain(ctx context.Context, err error) error {
	if !errors.Is(err, errStopped) && (err == nil || !errors.Is(err, ctx.Err())) {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 100*time.Millisecond)
	defer cancel()
	switch status, statusErr := n.Status(ctx); {
	case statusErr != nil:
		return fmt.Errorf("%w: %w", server.ErrUnavailable, err)
	case status.Reachable < status.Quorum:
		return server.OutOfReach(status)
	default:
		return fmt.Errorf("%w in time: this node is connected to %d of %d members, but too few of them answered",
			server.ErrUnavailable, status.Reachable, len(status.Members))
	}
}
