package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
)

const pollPause = 50 * time.Millisecond

// Enact implements [api.Service].
func (n *Node) Enact(ctx context.Context, request api.Motion) (api.Enacted, error) {
	motion, err := protocol.ParseMotion(request.File)
	switch {
	case err != nil:
	case motion.Network() != n.genesis.Network():
		err = fmt.Errorf("the motion is for network %s, and this node is of network %s", protocol.Short(motion.Network()), protocol.Short(n.genesis.Network()))
	case !request.DryRun && motion.Missing() > 0:
		err = fmt.Errorf("the motion has %d of the %d signatures that it needs", len(motion.Signatures), motion.Charter.Threshold)
	}
	if err != nil {
		return api.Enacted{}, api.Fail(api.ErrInvalid, err)
	}
	if motion.Writer != nil && request.DryRun {
		return api.Enacted{}, nil
	} else if motion.Writer != nil {
		return api.Enacted{}, n.deliverGrant(ctx, motion)
	}
	// Two changes that are each sound may leave no quorum together.
	if err := n.enacting.Acquire(ctx, 1); err != nil {
		return api.Enacted{}, api.Fail(api.ErrUnsafe, errors.New("another change is under way through this node"))
	}
	defer n.enacting.Release(1)
	members, err := n.vet(ctx, motion, request.Force)
	if err != nil || request.DryRun {
		return api.Enacted{Members: members}, err
	}
	entry, err := motion.Entry()
	if err == nil {
		_, err = n.Submit(ctx, api.Entry{Header: entry.Header})
	}
	if err != nil {
		return api.Enacted{}, err
	}
	status, err := n.Status(ctx)
	return api.Enacted{Members: status.Members}, err
}

func (n *Node) deliverGrant(ctx context.Context, motion *protocol.Motion) error {
	grant, err := motion.Grant()
	if err != nil {
		return api.Fail(api.ErrInvalid, err)
	}
	g, err := n.greet(ctx, peer.AddrInfo{ID: PeerID(*motion.Writer)}, hello{Grant: grant})
	if err == nil && !g.MayWrite {
		err = errors.New("it did not take the grant")
	}
	if err != nil {
		return api.Fail(api.ErrUnsafe, fmt.Errorf("cannot hand the grant to peer %s: %w", PeerID(*motion.Writer), err))
	}
	return nil
}

// vet keeps a change from stopping the network: once proposed, it cannot be taken back.
func (n *Node) vet(ctx context.Context, motion *protocol.Motion, force bool) ([]protocol.ReplicaID, error) {
	members, err := n.review(ctx, motion)
	if err != nil || force {
		return members, err
	}
	status, err := n.settle(ctx)
	if err != nil {
		return nil, err
	}
	if members, err = n.review(ctx, motion); err != nil {
		return nil, err
	}
	for _, card := range slices.Concat(motion.Add, motion.Reserve) {
		if err := n.probe(ctx, card, status.Learnt.Size()); err != nil {
			return nil, api.Fail(api.ErrUnsafe, fmt.Errorf("cannot add replica %s: %w", protocol.Short(card.ID()), err))
		}
	}
	ready := 0
	for _, member := range members {
		if card, named := status.Cards[member]; !named || !slices.Contains(status.Accused, member) && n.canSign(ctx, card) {
			ready++
		}
	}
	if needed := n.genesis.Charter().Quorum.Size(len(members)); ready < needed {
		return nil, api.Fail(api.ErrUnsafe, fmt.Errorf("the change would leave no quorum: %d of the %d members then can be reached and sign, and %d are needed", ready, len(members), needed))
	}
	again, err := n.review(ctx, motion)
	if err == nil && !slices.Equal(again, members) {
		err = api.Fail(api.ErrUnsafe, errors.New("the members changed while this change was being checked"))
	}
	return members, err
}

func (n *Node) review(ctx context.Context, motion *protocol.Motion) ([]protocol.ReplicaID, error) {
	type verdict struct {
		members []protocol.ReplicaID
		refusal error
	}
	v, err := call(ctx, n.loop, func(p *protocol.Peer) (v verdict) {
		v.members, v.refusal = p.Review(motion.Marks())
		return v
	})
	if v.refusal != nil {
		return nil, api.Fail(api.ErrInvalid, v.refusal)
	}
	return v.members, n.explain(ctx, err)
}

// settle makes a quorum read, which certifies the pending changes. If those leave no member, only another change can.
func (n *Node) settle(ctx context.Context) (protocol.Status, error) {
	status, err := call(ctx, n.loop, (*protocol.Peer).Status)
	for settled := false; err == nil && len(status.Upcoming) > 0 && !settled; settled = status.Pending == 0 {
		if err := n.refresh(ctx, api.Quorum); err != nil {
			return status, api.Fail(api.ErrUnsafe, fmt.Errorf("the network must be settled before a change: %w", err))
		}
		status, err = call(ctx, n.loop, (*protocol.Peer).Status)
	}
	return status, n.explain(ctx, err)
}

// probe waits until a newcomer has caught up.
func (n *Node) probe(ctx context.Context, card protocol.MemberCard, size uint64) error {
	addrs, err := parseAll("its card", card.Addrs, mesh.ParseAddress)
	for err == nil {
		var g greeting
		if g, err = n.challenge(ctx, card.Card, peer.AddrInfo{ID: PeerID(card.PeerKey), Addrs: addrs}); err != nil || g.Size >= size {
			break
		}
		select {
		case <-ctx.Done():
			err = fmt.Errorf("it has not caught up: it has %d of %d entries", g.Size, size)
		case <-time.After(pollPause):
		}
	}
	return err
}

func (n *Node) canSign(ctx context.Context, card protocol.Card) bool {
	id := PeerID(card.PeerKey)
	if id != n.host.ID() && !n.host.IsConnected(id) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_, err := n.challenge(ctx, card, peer.AddrInfo{ID: id})
	return err == nil
}

func (n *Node) challenge(ctx context.Context, card protocol.Card, info peer.AddrInfo) (greeting, error) {
	var challenge protocol.Salt
	_, _ = rand.Read(challenge[:]) // it never fails
	g, err := n.greet(ctx, info, hello{Challenge: &challenge})
	switch {
	case err != nil:
	case g.Refusal != "":
		err = fmt.Errorf("it will never sign: %.200q", g.Refusal)
	case !g.Possession.Shows(n.genesis, card, challenge):
		err = errors.New("the node answers, but does not hold the replica key on its card")
	}
	return g, err
}
