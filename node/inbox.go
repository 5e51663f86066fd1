package node

import (
	"context"
	"runtime"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"

	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

const (
	// maxInboxBytes bounds the messages that are being verified or wait for the loop. Members have this much, and so do strangers.
	maxInboxBytes = 2 * protocol.MaxMessageBytes
	// minStrangerCostBytes is the least that a stranger's message counts for. So at most 64 of them
	// wait at a time, and most of the inputs in each flush can be the members'.
	minStrangerCostBytes = maxInboxBytes / 64
)

// inbox verifies each message on the goroutine that read it, and posts it to the loop.
// When it is full it blocks that goroutine, and the stream's flow control then slows the sender.
type inbox struct {
	*Node
	memberBytes, strangerBytes *semaphore.Weighted
	strangerCPUs               *semaphore.Weighted // verifying strangers' messages may take half of the CPUs
}

func newInbox(n *Node) inbox {
	return inbox{
		Node:          n,
		memberBytes:   semaphore.NewWeighted(maxInboxBytes),
		strangerBytes: semaphore.NewWeighted(maxInboxBytes),
		strangerCPUs:  semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0)+1) / 2),
	}
}

// verifyAndPost verifies a message with check, and queues a call of deliver on the loop. It returns Accept if it queued that.
//
// It returns Reject only if check fails, which depends on the bytes alone. GossipSub holds a Reject against every
// peer that relayed the message, so whatever depends on the sender or on this node's state is an Ignore.
func verifyAndPost[T any](
	ctx context.Context, in inbox, from peer.ID, data []byte,
	check func([]byte) (T, error), deliver func(protocol.PeerKey, T),
) protocol.Verdict {
	key, hasKey := peerKey(from)
	if in.faults != nil {
		in.faults.Delay(ctx, key)
	}
	quota, size, trusted := in.memberBytes, int64(len(data)), in.host.Budget.IsTrusted(from)
	if !trusted {
		quota, size = in.strangerBytes, max(size, minStrangerCostBytes)
	}
	if quota.Acquire(ctx, size) != nil {
		return protocol.Ignore
	}
	if !trusted && in.strangerCPUs.Acquire(ctx, 1) != nil {
		quota.Release(size)
		return protocol.Ignore
	}
	checked, err := check(data)
	if !trusted {
		in.strangerCPUs.Release(1)
	}
	if err != nil {
		quota.Release(size)
		in.host.Penalise(from, err)
		return protocol.Reject
	}
	if !hasKey { // the protocol names a peer by its Ed25519 key
		quota.Release(size)
		return protocol.Ignore
	}
	if in.loop.Post(ctx, func() { deliver(key, checked); quota.Release(size) }) != nil {
		quota.Release(size)
		return protocol.Ignore
	}
	return protocol.Accept
}

// Receive takes a message from a stream.
func (in inbox) Receive(ctx context.Context, from peer.ID, data []byte) {
	verifyAndPost(ctx, in, from, data, in.verifier.Check, in.loop.Peer().Receive)
}

// Dropped counts lost gossip.
func (in inbox) Dropped(reason string, messages int) { in.metrics.GossipDropped(reason, messages) }

// Hear takes a message from a topic, and says whether to pass it on.
func (in inbox) Hear(ctx context.Context, from peer.ID, data []byte) protocol.Verdict {
	// GossipSub has few validator goroutines, and members need them too. So drop a stranger's message that would have to wait.
	if !in.host.Budget.IsTrusted(from) {
		if !in.strangerBytes.TryAcquire(minStrangerCostBytes) {
			return protocol.Ignore
		}
		in.strangerBytes.Release(minStrangerCostBytes)
	}
	judged := make(chan protocol.Verdict, 1)
	hear := func(key protocol.PeerKey, checked protocol.Checked) { judged <- in.loop.Peer().Hear(key, checked) }
	if verdict := verifyAndPost(ctx, in, from, data, in.verifier.Check, hear); verdict != protocol.Accept {
		return verdict
	}
	verdict, err := loop.Wait(ctx, in.loop, judged)
	if err != nil || in.faults != nil && !in.faults.Relays() {
		return protocol.Ignore
	}
	return verdict
}
