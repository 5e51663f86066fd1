package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// errUnchecked is in the error of a write that was not sent, because no quorum could confirm or lift its denial.
var errUnchecked = errors.New("no quorum answered to say whether there is a newer grant, and nothing was written")

func (n *Node) newRecheck() *loop.Recheck {
	return &loop.Recheck{Timeout: 5 * time.Second, Pause: 100 * time.Millisecond, Read: func(ctx context.Context) error {
		_, err := n.loop.RunOperation(ctx, (*protocol.Peer).Read)
		return err
	}}
}

// runWrite runs a write. The node may simply not have learnt a grant yet, so it reads before it denies one.
// A denied write was never sent, so to try it again cannot double it.
func (n *Node) runWrite(ctx context.Context, start loop.Start) (protocol.Done, error) {
	done, denial := n.loop.RunOperation(ctx, start)
	if !errors.Is(denial, protocol.ErrNoGrant) || !core.HasGrants(n.genesis) {
		return done, denial
	}
	switch err := n.recheck.Await(ctx); {
	case err == nil:
		return n.loop.RunOperation(ctx, start)
	case errors.Is(err, protocol.ErrNoGrant): // it may not even read
		return done, err
	case core.KnowsNoGrant(denial) && n.genesis.Charter().Readers != protocol.ListedReaders:
		// It has nothing to go by. Where readers are listed, silence is what a node without a grant must expect.
		return done, api.Fail(api.ErrNoQuorum, fmt.Errorf("this node knows no grant for the write, but %w", errUnchecked))
	}
	return done, fmt.Errorf("%w; %w", denial, errUnchecked)
}

// auditedRead writes an empty entry, so that the replicas must sign afresh.
func (n *Node) auditedRead(ctx context.Context) error {
	_, err := n.runWrite(ctx, func(p *protocol.Peer) (protocol.Ticket, error) { return p.Write(nil) })
	if errors.Is(err, protocol.ErrNoGrant) {
		return fmt.Errorf("an audited read writes an empty entry, which a quorum read does not: %w", err)
	}
	return err
}
