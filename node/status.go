package node

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Status implements [api.Service].
func (n *Node) Status(ctx context.Context) (api.Status, error) {
	return callAfterFlush(ctx, n.loop, func(p *protocol.Peer) api.Status {
		s := p.Status()
		status := api.Status{
			Network: n.genesis.Network(),
			Members: s.Members, Spares: s.Spares, Evicted: s.Evicted, Accused: s.Accused,
			Period: s.Period, Parent: s.Parent, Size: s.Learnt.Size(), Root: s.Learnt.Root(),
			Branches: s.Branches, Pending: s.Pending, Upcoming: s.Upcoming, Quorum: n.genesis.Charter().Quorum.Size(len(s.Members)),
			ID: s.Replica, Role: s.Role, Signing: s.Signing, Refusal: s.Refusal, Addrs: []string{},
			Decisions: s.Decisions, Rounds: s.Rounds,
			MayWrite: s.MayWrite, Peers: len(n.host.Network().Peers()),
		}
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
	return callAfterFlush(ctx, n.loop, func(p *protocol.Peer) []api.Member {
		s := p.Status()
		return slices.Concat(
			n.describeMembers(s, protocol.RoleReplica, s.Members),
			n.describeMembers(s, protocol.RoleSpare, s.Spares),
			n.describeMembers(s, protocol.RoleObserver, slices.DeleteFunc(s.Upcoming, func(id protocol.ReplicaID) bool {
				return slices.Contains(s.Members, id) || slices.Contains(s.Spares, id)
			})),
			n.describeMembers(s, protocol.RoleEvicted, s.Evicted),
		)
	})
}

// describeMembers must run on the loop.
func (n *Node) describeMembers(s protocol.Status, role protocol.Role, replicas []protocol.ReplicaID) []api.Member {
	var members []api.Member
	for _, replica := range replicas {
		id := PeerID(s.Cards[replica].PeerKey)
		members = append(members, api.Member{
			ID: replica, Role: role, Peer: id.String(), Lag: n.loop.peer.Lag(s.Cards[replica].PeerKey),
			Reachable: id == n.host.ID() || n.host.IsConnected(id), Problem: n.host.LastFailure(id), Accused: slices.Contains(s.Accused, replica),
		})
	}
	return members
}

// Decisions implements [api.Service].
func (n *Node) Decisions(ctx context.Context) ([]protocol.Sketch, error) {
	return callAfterFlush(ctx, n.loop, (*protocol.Peer).Sketch)
}

// Accusations implements [api.Service].
func (n *Node) Accusations(ctx context.Context) ([]api.Accusation, error) {
	proofs, err := callAfterFlush(ctx, n.loop, (*protocol.Peer).Proofs)
	list := []api.Accusation{}
	for _, proof := range proofs {
		list = append(list, api.Summarise(proof))
	}
	return list, err
}

// Proof implements [api.Service].
func (n *Node) Proof(ctx context.Context, id string) (*protocol.Proof, error) {
	proofs, err := callAfterFlush(ctx, n.loop, (*protocol.Peer).Proofs)
	prefix := strings.ToLower(id)
	proofs = slices.DeleteFunc(proofs, func(p *protocol.Proof) bool {
		return !strings.HasPrefix(p.ID().String(), prefix) && !strings.HasPrefix(p.Accused.String(), prefix)
	})
	switch {
	case err != nil:
		return nil, err
	case len(proofs) == 0:
		return nil, api.Fail(api.ErrNotFound, fmt.Errorf("this node holds no proof whose ID starts with %.80q", id))
	case len(proofs) > 1:
		return nil, api.Fail(api.ErrInvalid, fmt.Errorf("%q fits %d proofs; give more of the ID", id, len(proofs)))
	}
	return proofs[0], nil
}
