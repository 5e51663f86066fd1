package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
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

func (n *Node) write(ctx context.Context, operations int, withReceipt bool, start func(*protocol.Peer) (protocol.Ticket, error)) (api.Written, error) {
	began := time.Now()
	done, err := n.loop.operate(ctx, start)
	n.meters.Writes.Observe(began, err)
	if err = n.explain(ctx, err); errors.Is(err, api.ErrNoQuorum) {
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
	if written.Receipt, err = n.receipt(ctx, origins); err != nil {
		err = api.Fail(api.ErrNoQuorum, fmt.Errorf("the write took effect, but there is no receipt: %w", err))
	}
	return written, err
}

func (n *Node) receipt(ctx context.Context, origins []protocol.Origin) (file []byte, err error) {
	var draft protocol.Draft
	refused, err := inspect(ctx, n.loop, func(p *protocol.Peer) (err error) {
		draft, err = p.Attest(origins)
		return err
	})
	if err == nil {
		err = refused
	}
	if err == nil {
		err = n.view(func(disk protocol.Reader) error {
			receipt, err := draft.Complete(disk)
			if err == nil {
				file = receipt.JSON()
			}
			return err
		})
	}
	return file, n.explain(ctx, err)
}

var outcomes = map[object.Protocol]map[bool]string{
	object.ConflictDetector: {true: "clear", false: "conflict"},
	object.CommitAbort:      {true: "commit", false: "abort"},
	object.CommitAdopt:      {true: "commit", false: "adopt"},
}

// Agree implements [api.Service].
func (n *Node) Agree(ctx context.Context, offer api.Offer) (api.Outcome, error) {
	kind := object.Protocol(offer.Object)
	if offer.Value == nil {
		return api.Outcome{}, api.Fail(api.ErrInvalid, errors.New("the offer has no value"))
	}
	outcome, err := kind.Agree(string(offer.Name), offer.Value, func(o object.Operation, judge func(object.View) error) error {
		if _, err := n.Apply(ctx, api.Batch{Operations: []api.Operation{api.Describe(o)}}); err != nil {
			return err
		}
		return n.view(func(disk protocol.Reader) error { return judge(object.View{Disk: disk}) })
	})
	if errors.Is(err, object.ErrInvalid) {
		err = api.Fail(api.ErrInvalid, err)
	}
	if err != nil {
		return api.Outcome{}, err
	}
	return api.Outcome{Outcome: outcomes[kind][outcome.Clean], Value: append(api.Bytes{}, outcome.Value...)}, nil
}
