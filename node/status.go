package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Status answers from local state, quorum or not.
func (n *node) Status(ctx context.Context) (api.Status, error) {
	return inspect(ctx, n.loop, func(p *protocol.Peer) api.Status {
		s := p.Status()
		status := api.Status{
			Network: n.genesis.Network(),
			Members: s.Members, Spares: s.Spares, Evicted: s.Evicted, Accused: s.Accused,
			Period: s.Period, Size: s.Learnt.Size(), Root: s.Learnt.Root(),
			Branches: s.Branches, Pending: s.Pending, Quorum: n.genesis.Charter().Quorum.Size(len(s.Members)),
			ID: s.Replica, Role: s.Role, Signing: s.Signing, Refusal: s.Refusal, Addrs: []string{},
		}
		if n.key != nil {
			status.KeyPeriod = n.key.Period()
		}
		for _, member := range n.describe(s, protocol.RoleReplica, s.Members) {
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

// Members lists the replicas, then the spares, then those that are out.
func (n *node) Members(ctx context.Context) ([]api.Member, error) {
	return inspect(ctx, n.loop, func(p *protocol.Peer) []api.Member {
		s := p.Status()
		return slices.Concat(
			n.describe(s, protocol.RoleReplica, s.Members),
			n.describe(s, protocol.RoleSpare, s.Spares),
			n.describe(s, protocol.RoleEvicted, s.Evicted),
		)
	})
}

func (n *node) describe(s protocol.Status, role protocol.Role, replicas []protocol.ReplicaID) []api.Member {
	var members []api.Member
	for _, replica := range replicas {
		id := PeerID(s.Cards[replica].PeerKey)
		members = append(members, api.Member{
			ID: replica, Role: role, Peer: id.String(),
			Reachable: id == n.host.ID() || n.isConnected(id), Accused: slices.Contains(s.Accused, replica),
		})
	}
	return members
}

// Proofs returns the proof held against each accused replica.
func (n *node) Proofs(ctx context.Context) ([]*protocol.Proof, error) {
	return inspect(ctx, n.loop, (*protocol.Peer).Proofs)
}
