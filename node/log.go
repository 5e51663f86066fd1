package node

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// Log implements [api.Logger]. Each page has a read of its own, since the last one may have come from another node.
func (n *Node) Log(ctx context.Context, q api.LogQuery) (api.LogPage, error) {
	plan, err := query.NewLogPlan(q)
	if err == nil {
		err = n.readBarrier(ctx, q.Consistency)
	}
	if err == nil && plan.NamesWriter() {
		err = n.checkWriterName(ctx, q.Writer)
	}
	if err != nil {
		return api.LogPage{}, n.apiError(ctx, err)
	}
	counting := func(ctx context.Context, after trie.Key, limit int) ([]trie.Key, error) {
		return loop.CallAfterFlush(ctx, n.loop, func(p *protocol.Peer) []trie.Key { return core.Log(p, after, limit) })
	}
	page, err := query.Trail{Genesis: n.genesis, Counting: counting, Read: n.readSnapshot}.Page(ctx, plan)
	return page, n.apiError(ctx, err)
}

// checkWriterName refuses a name that no grant has, lest a typing mistake pass for a writer that has written nothing.
func (n *Node) checkWriterName(ctx context.Context, name string) error {
	if !core.HasGrants(n.genesis) {
		return api.Fail(api.ErrInvalid, fmt.Errorf(
			"%.100q is not 8 or more digits of a key, and writers have names only where a network of version 2 lists them", name))
	}
	grants, err := loop.Call(ctx, n.loop, core.Grants)
	if err != nil {
		return err
	}
	for _, grant := range grants {
		if grant.Name == name {
			return nil
		}
	}
	return api.Fail(api.ErrInvalid, fmt.Errorf("no writer has the name %.100q; `rala writer list` shows them", name))
}
