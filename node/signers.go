package node

import (
	"fmt"
	"slices"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Health counts the members that this node has seen sign, and not those that are connected or say that they sign.
// All of this file runs on the loop.

// peerStatus is the core's status, with a reason not to sign that only the node can see.
func (n *Node) peerStatus() protocol.Status {
	s := n.loop.Peer().Status()
	self := n.author.Identity.Public()
	for _, id := range slices.Concat(s.Members, s.Upcoming, s.Spares) {
		if s.Refusal == "" && id != s.Replica && s.Cards[id].PeerKey == self {
			const wayOn = "unless that was only moved: then put it back, and restart"
			s.Refusal = fmt.Sprintf("it has the identity of replica %s, and its %s is missing or another's (%s)", n.label(id), replicaKeyFile, wayOn)
		}
	}
	return s
}

// signers lists the present and upcoming members that sign, less the accused.
func (n *Node) signers(s protocol.Status) []protocol.ReplicaID {
	signers := []protocol.ReplicaID{}
	for _, id := range slices.Concat(s.Members, s.Upcoming) {
		if n.signs(s, id) && !slices.Contains(signers, id) {
			signers = append(signers, id)
		}
	}
	return signers
}

func (n *Node) signs(s protocol.Status, id protocol.ReplicaID) bool {
	key := s.Cards[id].PeerKey
	switch {
	case slices.Contains(s.Accused, id):
		return false
	case id == s.Replica:
		return s.Signing
	}
	return n.host.IsConnected(PeerID(key)) && core.Observed(n.loop.Peer(), key).Signs
}

// margin is how many of the signers may be lost. A pending change needs a quorum of the members before it and after it.
func (n *Node) margin(s protocol.Status, signers []protocol.ReplicaID) int {
	marginIn := func(members []protocol.ReplicaID) int {
		margin := -n.genesis.Charter().Quorum.Size(len(members))
		for _, id := range members {
			if slices.Contains(signers, id) {
				margin++
			}
		}
		return margin
	}
	margin := min(marginIn(s.Members), marginIn(s.Upcoming))
	if s.Pending > 0 && !core.IsQuorum(n.loop.Peer(), signers) {
		return min(margin, -1) // racing changes need a quorum of each mixture too
	}
	return margin
}

// describeMembers describes replicas that have one role.
func (n *Node) describeMembers(s protocol.Status, role protocol.Role, replicas []protocol.ReplicaID) (members []api.Member) {
	for _, replica := range replicas {
		key := s.Cards[replica].PeerKey
		id := PeerID(key)
		m := api.Member{
			ID: replica, Name: core.Names(n.loop.Peer())[replica], Role: role, Peer: id.String(),
			Lag: n.loop.Peer().Lag(key), Accused: slices.Contains(s.Accused, replica),
			Reachable: id == n.host.ID() || n.host.IsConnected(id), Problem: n.host.LastFailure(id),
		}
		if role != protocol.RoleEvicted {
			n.addHealth(s, &m)
		}
		members = append(members, m)
	}
	return members
}

func (n *Node) addHealth(s protocol.Status, m *api.Member) {
	key := s.Cards[m.ID].PeerKey
	m.Copies = n.describeCopies(s, key)
	if m.Role != protocol.RoleSpare && n.readDenied() == "" { // a node that may not read is shown no signature
		m.Signing = new(n.signs(s, m.ID))
	}
	switch isSelf := key == n.author.Identity.Public(); {
	case isSelf && s.Refusal != "":
		m.Problem = "it will never sign again: " + s.Refusal
	case !isSelf && m.Reachable && !m.Accused:
		m.Problem = n.whyNotSigning(key)
	}
	if c := n.checkups.peers[key]; c != nil {
		m.ClockSkew = int64(c.clockSkew / time.Second)
	}
}

// retired lists the replicas that the administrators removed, and no proof evicted.
func (n *Node) retired(s protocol.Status) []protocol.ReplicaID {
	evicted := core.Evicted(n.loop.Peer())
	return slices.DeleteFunc(append([]protocol.ReplicaID{}, s.Evicted...), func(id protocol.ReplicaID) bool { return slices.Contains(evicted, id) })
}
