package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
)

const catchUpPollInterval = 50 * time.Millisecond

// deliverGrant sends a grant of version 1 to the peer that it allows to write.
func (n *Node) deliverGrant(ctx context.Context, motion *protocol.Motion) error {
	grant, err := motion.Grant()
	if err != nil {
		return api.Fail(api.ErrInvalid, err)
	}
	reply, err := n.askPeer(ctx, peer.AddrInfo{ID: PeerID(*motion.Writer)}, helloRequest{Grant: grant})
	if err == nil && !reply.MayWrite {
		err = errors.New("it did not take the grant")
	}
	if err != nil {
		return api.Fail(api.ErrUnsafe, fmt.Errorf("cannot hand the grant to peer %s: %w", PeerID(*motion.Writer), err))
	}
	return nil
}

// checkChange returns the members that a motion leads to. Unless forced, it refuses one whose newcomers are not ready
// or that would leave no working quorum, because a change cannot be taken back once it is proposed.
func (n *Node) checkChange(ctx context.Context, motion *protocol.Motion, force bool) ([]protocol.ReplicaID, error) {
	members, err := n.membersAfter(ctx, motion)
	if err != nil || force {
		return members, err
	}
	status, err := n.certifyPendingChanges(ctx)
	if err != nil {
		return nil, err
	}
	members, err = n.membersAfter(ctx, motion)
	if err != nil {
		return nil, err
	}
	for _, card := range slices.Concat(motion.Add, motion.Reserve) {
		if err := n.awaitCaughtUp(ctx, card, status.Learnt.Size()); err != nil {
			return nil, api.Fail(api.ErrUnsafe, fmt.Errorf("cannot add replica %s: %w", label.Replica(card.ID(), card.Name), err))
		}
	}
	if err := n.checkQuorumRemains(ctx, status, members); err != nil {
		return nil, api.Fail(api.ErrUnsafe, err)
	}
	again, err := n.membersAfter(ctx, motion)
	if err == nil && !slices.Equal(again, members) {
		err = api.Fail(api.ErrUnsafe, errors.New("the members changed while this change was being checked"))
	}
	return members, err
}

// checkQuorumRemains challenges the future members, and fails if too few of them can sign.
func (n *Node) checkQuorumRemains(ctx context.Context, status protocol.Status, members []protocol.ReplicaID) error {
	ready := 0
	for _, member := range members {
		card, known := status.Cards[member]
		switch {
		case !known:
			ready++ // a newcomer, which has just passed awaitCaughtUp
		case !slices.Contains(status.Accused, member) && n.answersChallenge(ctx, card):
			ready++
		}
	}
	if needed := n.genesis.Charter().Quorum.Size(len(members)); ready < needed {
		return fmt.Errorf("the change would leave no quorum: %d of the %d members then can be reached and sign, and %d are needed",
			ready, len(members), needed)
	}
	return nil
}

// membersAfter asks the peer who the members would be after the motion, or why it does not apply.
func (n *Node) membersAfter(ctx context.Context, motion *protocol.Motion) ([]protocol.ReplicaID, error) {
	type verdict struct {
		members []protocol.ReplicaID
		refusal error
	}
	v, err := loop.Call(ctx, n.loop, func(p *protocol.Peer) (v verdict) {
		v.members, v.refusal = p.Review(motion.Marks())
		return v
	})
	if v.refusal != nil {
		return nil, api.Fail(api.ErrInvalid, v.refusal)
	}
	return v.members, n.apiError(ctx, err)
}

// certifyPendingChanges makes quorum reads, which certify pending changes of the members, until none is pending.
// It skips them if the pending changes leave no member, since no read could then finish.
func (n *Node) certifyPendingChanges(ctx context.Context) (protocol.Status, error) {
	status, err := loop.Call(ctx, n.loop, (*protocol.Peer).Status)
	for err == nil && len(status.Upcoming) > 0 {
		if err := n.readBarrier(ctx, api.Quorum); err != nil {
			return status, api.Fail(api.ErrUnsafe, fmt.Errorf("the network must be settled before a change: %w", err))
		}
		status, err = loop.Call(ctx, n.loop, (*protocol.Peer).Status)
		if status.Pending == 0 {
			break
		}
	}
	return status, n.apiError(ctx, err)
}

// awaitCaughtUp waits until a newcomer shows that it holds its replica key and has learnt size entries.
func (n *Node) awaitCaughtUp(ctx context.Context, card protocol.MemberCard, size uint64) error {
	if !n.serves(ctx, card.PeerKey) {
		size = 0 // as in a dry run where readers are listed. It cannot catch up yet, so only its key is checked
	}
	addrs, err := parseAll("its card", card.Addrs, mesh.ParseAddress)
	for err == nil {
		var reply helloReply
		reply, err = n.challengeKey(ctx, card.Card, peer.AddrInfo{ID: PeerID(card.PeerKey), Addrs: addrs})
		if err != nil || reply.Size >= size {
			break
		}
		select {
		case <-ctx.Done():
			err = fmt.Errorf("it has not caught up: it has %d of %d entries", reply.Size, size)
		case <-time.After(catchUpPollInterval):
		}
	}
	return err
}

// answersChallenge reports whether a replica is connected, holds its key and is willing to sign.
func (n *Node) answersChallenge(ctx context.Context, card protocol.Card) bool {
	id := PeerID(card.PeerKey)
	if id != n.host.ID() && !n.host.IsConnected(id) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_, err := n.challengeKey(ctx, card, peer.AddrInfo{ID: id})
	return err == nil
}

// challengeKey has a peer prove, on a random challenge, that it holds the replica key on the card.
func (n *Node) challengeKey(ctx context.Context, card protocol.Card, info peer.AddrInfo) (helloReply, error) {
	var challenge protocol.Salt
	_, _ = rand.Read(challenge[:]) // it never fails
	reply, err := n.askPeer(ctx, info, helloRequest{Challenge: &challenge})
	switch {
	case err != nil:
	case reply.Refusal != "":
		err = fmt.Errorf("it will never sign: %.200q", reply.Refusal)
	case !reply.Possession.Shows(n.genesis, card, challenge):
		err = errors.New("the node answers, but does not hold the replica key on its card")
	}
	return reply, err
}
