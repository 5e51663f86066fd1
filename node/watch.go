package node

import (
	"context"

	"github.com/rala-project/rala/node/api"
)

// Watch implements [api.Service]. Each watcher reads the journal at its own pace, so the node queues nothing for it.
func (n *Node) Watch(ctx context.Context, w api.Watch, visit func(api.Event) error) error {
	watcher, err := n.feed.Open(ctx, w)
	if err != nil {
		return err
	}
	defer watcher.Close()
	return watcher.Visit(ctx, visit)
}
