package node

import (
	"context"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"

	"github.com/rala-project/rala/protocol"
)

// maxInboxBytes bounds the messages that are being checked or await the loop.
const maxInboxBytes = 4 * protocol.MaxMessageBytes

// inbox checks each message on the goroutine that read it, and hands it to the loop.
type inbox struct {
	*Node
	room *semaphore.Weighted
}

func newInbox(n *Node) inbox { return inbox{n, semaphore.NewWeighted(maxInboxBytes)} }

// accept calls deliver on the loop. Any verdict but Accept means that it will not.
func (in inbox) accept(ctx context.Context, from peer.ID, data []byte, deliver func(protocol.PeerKey, protocol.Checked)) protocol.Verdict {
	key, ok := peerKey(from)
	if !ok {
		return protocol.Reject
	}
	if in.faults != nil {
		in.faults.Delay(ctx, key)
	}
	size := int64(len(data))
	if in.room.Acquire(ctx, size) != nil {
		return protocol.Ignore
	}
	checked, err := in.verifier.Check(data)
	if err != nil {
		in.room.Release(size)
		in.distrust(from, err)
		return protocol.Reject
	}
	if in.loop.post(ctx, func() { deliver(key, checked); in.room.Release(size) }) != nil {
		in.room.Release(size)
		return protocol.Ignore
	}
	return protocol.Accept
}

// Receive takes a message from a stream.
func (in inbox) Receive(ctx context.Context, from peer.ID, data []byte) {
	in.accept(ctx, from, data, in.loop.peer.Receive)
}

// Hear takes a message from a topic, and says whether to pass it on.
func (in inbox) Hear(ctx context.Context, from peer.ID, data []byte) protocol.Verdict {
	judged := make(chan protocol.Verdict, 1)
	hear := func(key protocol.PeerKey, checked protocol.Checked) { judged <- in.loop.peer.Hear(key, checked) }
	if verdict := in.accept(ctx, from, data, hear); verdict != protocol.Accept {
		return verdict
	}
	verdict, err := wait(ctx, in.loop, judged)
	if err != nil || in.faults != nil && !in.faults.Relays() {
		return protocol.Ignore
	}
	return verdict
}

// distrust lowers a peer's score, which makes its connection the first to go when there are too many.
func (n *Node) distrust(id peer.ID, why error) {
	log.Debugw("dropped a message", "peer", id, "why", why)
	n.host.ConnManager().UpsertTag(id, "rala-junk", func(score int) int { return max(score-1, -100) })
}
