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

// Apply implements [api.Service].
func (n *Node) Apply(ctx context.Context, batch api.Batch) (api.Written, error) {
	operations, overwrites, err := batch.Encode()
	if err != nil {
		return api.Written{}, err
	}
	return n.write(ctx, len(operations), batch.Receipt, func(p *protocol.Peer) (protocol.Ticket, error) {
		if overwrites {
			return p.Overwrite(operations)
		}
		return p.Write(operations)
	})
}

// Submit implements [api.Service].
func (n *Node) Submit(ctx context.Context, signed api.Entry) (api.Written, error) {
	entry := protocol.Entry{Header: signed.Header, Body: signed.Body}
	operations, err := entry.Operations()
	if err != nil {
		return api.Written{}, api.Fail(api.ErrInvalid, fmt.Errorf("the entry's body is invalid: %w", err))
	}
	return n.write(ctx, len(operations), signed.Receipt, func(p *protocol.Peer) (protocol.Ticket, error) { return p.Submit(entry) })
}

// write runs a write of so many operations on the loop, and waits until it is certified.
func (n *Node) write(ctx context.Context, operations int, withReceipt bool, start loop.Start) (api.Written, error) {
	began := time.Now()
	done, err := n.runWrite(ctx, start)
	n.metrics.Writes.Observe(began, err)
	saysOutcome := errors.Is(err, core.ErrOvertaken()) || errors.Is(err, errUnchecked)
	err = n.apiError(ctx, err)
	if errors.Is(err, api.ErrNoQuorum) && !saysOutcome {
		err = api.Fail(api.ErrNoQuorum, fmt.Errorf("%w; the write may yet take effect", err))
	}
	written := api.Written{Certified: api.Certified{Size: done.Value.Size(), Root: done.Value.Root()}}
	if err != nil || !withReceipt {
		return written, err
	}
	origins := make([]protocol.Origin, max(operations, 1))
	for i := range origins {
		origins[i] = protocol.Origin{Entry: done.First.Entry, Index: done.First.Index + uint16(i)}
	}
	if operations == 0 {
		origins[0].Index = protocol.MaxOperations // names the entry, and none of its operations
	}
	written.Receipt, err = n.makeReceipt(ctx, origins)
	if err != nil {
		err = api.Fail(api.ErrNoQuorum, fmt.Errorf("the write took effect, but there is no receipt: %w", err))
	}
	return written, err
}
