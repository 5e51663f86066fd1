package node

import (
	"context"
	"runtime"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"

	"github.com/rala-project/rala/protocol"
)

const (
	// maxInboxBytes bounds the messages that are being checked or await the loop, for members and for strangers.
	maxInboxBytes = 2 * protocol.MaxMessageBytes
	// leastStrangerBytes leaves most of each flush to the members.
	leastStrangerBytes = maxInboxBytes / 64
)

// inbox checks each message on the goroutine that read it, and hands it to the loop.
type inbox struct {
	*Node
	members, strangers *semaphore.Weighted
	cores              *semaphore.Weighted // those on which strangers' signatures are checked
}

func newInbox(n *Node) inbox {
	return inbox{n, semaphore.NewWeighted(maxInboxBytes), semaphore.NewWeighted(maxInboxBytes), semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0)+1) / 2)}
}

// accept checks a message, and calls deliver on the loop. Any verdict but Accept means that it will not.
func accept[T any](ctx context.Context, in inbox, from peer.ID, data []byte, check func([]byte) (T, error), deliver func(protocol.PeerKey, T)) protocol.Verdict {
	key, ok := peerKey(from)
	if !ok {
		return protocol.Reject
	}
	if in.faults != nil {
		in.faults.Delay(ctx, key)
	}
	room, size, trusted := in.members, int64(len(data)), in.host.Budget.IsTrusted(from)
	if !trusted {
		room, size = in.strangers, max(size, leastStrangerBytes)
	}
	if room.Acquire(ctx, size) != nil {
		return protocol.Ignore
	}
	if !trusted && in.cores.Acquire(ctx, 1) != nil {
		room.Release(size)
		return protocol.Ignore
	}
	checked, err := check(data)
	if !trusted {
		in.cores.Release(1)
	}
	if err != nil {
		room.Release(size)
		in.host.Distrust(from, err)
		return protocol.Reject
	}
	if in.loop.post(ctx, func() { deliver(key, checked); room.Release(size) }) != nil {
		room.Release(size)
		return protocol.Ignore
	}
	return protocol.Accept
}

// Receive takes a message from a stream.
func (in inbox) Receive(ctx context.Context, from peer.ID, data []byte) {
	accept(ctx, in, from, data, in.verifier.Check, in.loop.peer.Receive)
}

// Dropped counts lost gossip.
func (in inbox) Dropped(reason string, messages int) { in.meters.GossipDropped(reason, messages) }

// Hear takes a message from a topic, and says whether to pass it on.
func (in inbox) Hear(ctx context.Context, from peer.ID, data []byte) protocol.Verdict {
	// GossipSub's few validators serve the members too, so none may wait for a stranger's turn.
	if !in.host.Budget.IsTrusted(from) {
		if !in.strangers.TryAcquire(leastStrangerBytes) {
			return protocol.Ignore
		}
		in.strangers.Release(leastStrangerBytes)
	}
	judged := make(chan protocol.Verdict, 1)
	hear := func(key protocol.PeerKey, checked protocol.Checked) { judged <- in.loop.peer.Hear(key, checked) }
	if verdict := accept(ctx, in, from, data, in.verifier.Check, hear); verdict != protocol.Accept {
		return verdict
	}
	verdict, err := wait(ctx, in.loop, judged)
	if err != nil || in.faults != nil && !in.faults.Relays() {
		return protocol.Ignore
	}
	return verdict
}
