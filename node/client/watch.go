package client

import (
	"context"
	"errors"
	"iter"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

var errStopIterating = errors.New("the loop has ended")

// Watch yields the node's events in order and without a gap, and ends with an
// error. To go on from there, even after a restart, watch from the last cursor.
//
// While the node is cut off from the quorum the watch goes on, between an [api.EventNoQuorum]
// and an [api.EventQuorum]. A node that goes silent ends it with [api.ErrNoAnswer].
func (c *Client) Watch(ctx context.Context, watch api.Watch) iter.Seq2[api.Event, error] {
	return func(yield func(api.Event, error) bool) {
		err := c.service.Watch(ctx, watch, func(event api.Event) error {
			if !yield(event, nil) {
				return errStopIterating
			}
			return nil
		})
		if !errors.Is(err, errStopIterating) {
			yield(api.Event{}, err)
		}
	}
}

// Accusations yields a proof against each replica that is accused by now or later, once, and ends with an error.
func (c *Client) Accusations(ctx context.Context) iter.Seq2[*protocol.Proof, error] {
	return func(yield func(*protocol.Proof, error) bool) {
		seen := map[protocol.Hash]bool{}
		for event, err := range c.Watch(ctx, api.Watch{Object: "none"}) {
			var held []api.Accusation
			if err == nil && (event.Type == api.EventReady || event.Type == api.EventAccusation) {
				held, err = c.service.Accusations(ctx)
			}
			for i := 0; i < len(held) && err == nil; i++ {
				if seen[held[i].ID] {
					continue
				}
				var proof *protocol.Proof
				proof, err = c.service.Proof(ctx, held[i].ID.String())
				if err == nil && !yield(proof, nil) {
					return
				}
				seen[held[i].ID] = true
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}
