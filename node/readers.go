package node

import (
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// Where readers are listed, the core decides who may read, and keeps to that in rounds, catch-up and
// one-shot agreement. This file applies its decision to gossip, hellos and newcomers, and reports it.

func (n *Node) gossipHost() host.Host {
	if core.HasListedReaders(n.genesis) {
		return n.readers.Guard(n.host)
	}
	return n.host
}

// listReaders tells gossip which of the connected peers may read. It runs on the loop, at each tick.
func (n *Node) listReaders() {
	if !core.HasListedReaders(n.genesis) {
		return
	}
	listed := map[peer.ID]bool{}
	for _, id := range n.host.Network().Peers() {
		listed[id] = n.mayRead(id)
	}
	n.readers.Set(listed)
}

// mayRead runs on the loop.
func (n *Node) mayRead(id peer.ID) bool {
	if !core.HasListedReaders(n.genesis) || id == n.host.ID() {
		return true
	}
	key, ok := peerKey(id)
	return ok && core.MayRead(n.loop.Peer(), key)
}

// forUnlisted is what a peer that may not read is told. A newcomer must answer the challenge of a member that it does not know yet.
func (r helloReply) forUnlisted(request helloRequest) helloReply {
	told := helloReply{Network: r.Network, Unlisted: true, Possession: r.Possession, MayWrite: r.MayWrite && request.Grant != nil}
	if r.Refusal != "" && request.Challenge != nil {
		told.Refusal = "its own status says why"
	}
	return told
}

// inviteNewcomers serves those that a motion adds, so that they can catch up first, and returns them.
// That gives all the data away, so it takes a motion that the administrators in office have signed, and no dry run.
func (n *Node) inviteNewcomers(ctx context.Context, motion *protocol.Motion, request api.Motion) []protocol.MemberCard {
	newcomers := slices.Concat(motion.Add, motion.Reserve)
	if !core.HasListedReaders(n.genesis) || len(newcomers) == 0 || request.DryRun || request.Force {
		return nil
	}
	// The motion's own checks come next, and report either failure.
	if _, err := n.certifyPendingChanges(ctx); err != nil {
		return nil
	}
	if _, refusal := n.reviewMotion(ctx, motion); refusal != nil {
		return nil
	}
	n.setInvited(ctx, newcomers, true)
	return newcomers
}

func (n *Node) setInvited(ctx context.Context, newcomers []protocol.MemberCard, invited bool) {
	for _, card := range newcomers {
		_ = n.loop.Post(context.WithoutCancel(ctx), func() { core.Invite(n.loop.Peer(), card.PeerKey, invited) }) // it fails once the node has stopped
	}
}

// serves is mayRead for any goroutine.
func (n *Node) serves(ctx context.Context, key protocol.PeerKey) bool {
	refuses, _ := loop.Call(ctx, n.loop, func(*protocol.Peer) bool { return !n.mayRead(PeerID(key)) })
	return !refuses
}

// readDenied says why this node itself may not read. It runs on the loop.
func (n *Node) readDenied() string {
	if err := core.CheckMayRead(n.loop.Peer()); err != nil {
		return err.Error()
	}
	return ""
}

// logReadDenied logs each change in that. It runs on the loop.
func (n *Node) logReadDenied() {
	switch why := n.readDenied(); why {
	case n.loggedDenial:
	case "":
		log.Infow("this node is no longer refused as a reader")
		n.loggedDenial = why
	default:
		log.Warnw("the members do not serve this node", "why", why)
		n.loggedDenial = why
	}
}
