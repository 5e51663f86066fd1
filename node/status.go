package node

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// Status implements [api.Service].
func (n *Node) Status(ctx context.Context) (api.Status, error) {
	return loop.CallAfterFlush(ctx, n.loop, func(p *protocol.Peer) api.Status {
		s := n.peerStatus()
		status := api.Status{
			Network: n.genesis.Network(),
			Members: s.Members, Spares: s.Spares, Evicted: s.Evicted, Accused: s.Accused,
			Period: s.Period, Parent: s.Parent, Size: s.Learnt.Size(), Root: s.Learnt.Root(),
			Branches: s.Branches, Pending: s.Pending, Upcoming: s.Upcoming, Quorum: n.genesis.Charter().Quorum.Size(len(s.Members)),
			ID: s.Replica, Role: s.Role, Signing: s.Signing, Refusal: s.Refusal, Addrs: []string{},
			Decisions: s.Decisions, Rounds: s.Rounds,
			MayWrite: s.MayWrite, Peers: len(n.host.Network().Peers()),
			Signers: n.signers(s), Retired: n.retired(s), MarksLeft: new(core.MarksLeft(p)), Copies: n.describeCopies(s, n.author.Identity.Public()),
			Flooding: append([]protocol.ReplicaID{}, core.Flooding(p)...), Held: core.Held(p), ReadDenied: n.readDenied(),
		}
		status.Names = maps.Clone(core.Names(p))
		n.describeGovernance(p, &status)
		status.Margin = n.margin(s, status.Signers)
		space := n.diskSpace()
		status.DiskFree, status.DiskSize = space.Free, space.Size
		if n.key != nil {
			status.KeyPeriod = n.key.Period()
		}
		for _, member := range n.describeMembers(s, protocol.RoleReplica, s.Members) {
			if member.Reachable && !member.Accused {
				status.Reachable++
			}
		}
		for _, address := range n.host.Addrs() {
			status.Addrs = append(status.Addrs, fmt.Sprintf("%s/p2p/%s", address, n.host.ID()))
		}
		return status
	})
}

// Members implements [api.Service].
func (n *Node) Members(ctx context.Context) ([]api.Member, error) {
	return loop.CallAfterFlush(ctx, n.loop, func(*protocol.Peer) []api.Member {
		s := n.peerStatus()
		former, retired := n.describeMembers(s, protocol.RoleEvicted, s.Evicted), n.retired(s)
		for i := range former {
			_, former[i].Retired = slices.BinarySearchFunc(retired, former[i].ID, protocol.Hash.Compare)
		}
		return slices.Concat(
			n.describeMembers(s, protocol.RoleReplica, s.Members),
			n.describeMembers(s, protocol.RoleSpare, s.Spares),
			n.describeMembers(s, protocol.RoleObserver, slices.DeleteFunc(s.Upcoming, func(id protocol.ReplicaID) bool {
				return slices.Contains(s.Members, id) || slices.Contains(s.Spares, id)
			})),
			former,
		)
	})
}

// Decisions implements [api.Service].
func (n *Node) Decisions(ctx context.Context) ([]protocol.Sketch, error) {
	return loop.CallAfterFlush(ctx, n.loop, (*protocol.Peer).Sketch)
}

// Accusations implements [api.Service].
func (n *Node) Accusations(ctx context.Context) ([]api.Accusation, error) {
	proofs, err := loop.CallAfterFlush(ctx, n.loop, (*protocol.Peer).Proofs)
	list := []api.Accusation{}
	for _, proof := range proofs {
		list = append(list, api.Summarise(proof))
	}
	return list, err
}

// Proof implements [api.Service].
func (n *Node) Proof(ctx context.Context, id string) (*protocol.Proof, error) {
	proofs, err := loop.CallAfterFlush(ctx, n.loop, func(p *protocol.Peer) []*protocol.Proof {
		matches := proofMatcher(id, core.Names(p))
		return slices.DeleteFunc(p.Proofs(), func(proof *protocol.Proof) bool { return !matches(proof) })
	})
	switch {
	case err != nil:
		return nil, err
	case len(proofs) == 0:
		return nil, api.Fail(api.ErrNotFound, fmt.Errorf("this node holds no proof whose ID starts with %.80q, or against a replica of that name", id))
	case len(proofs) > 1:
		return nil, api.Fail(api.ErrInvalid, fmt.Errorf("%q fits %d proofs; give more of the ID", id, len(proofs)))
	}
	return proofs[0], nil
}
