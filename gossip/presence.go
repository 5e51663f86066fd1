package gossip

import (
	"context"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
)

// resting is a [Listener] that at times gets the decisions in another way, and would only pay for their copies.
type resting interface {
	// NeedsDecisions yields each change of mind. At the start it needs them.
	NeedsDecisions() <-chan bool
}

// followNeed leaves a topic while it is not needed, until ctx ends. The peer can still publish meanwhile.
func followNeed(ctx context.Context, topic *pubsub.Topic, leave pubsub.RelayCancelFunc, changes <-chan bool) {
	for {
		select {
		case <-ctx.Done():
			return
		case isNeeded := <-changes:
			leave() // a second call does nothing
			if !isNeeded {
				continue
			}
			var err error
			if leave, err = topic.Relay(); err != nil {
				log.Debugw("cannot rejoin", "topic", topic.String(), "why", err)
				return
			}
		}
	}
}
