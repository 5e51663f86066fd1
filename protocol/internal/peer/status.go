package peer

import (
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Role is what the certified configuration makes of a peer.
type Role string

// The roles.
const (
	RoleReplica  Role = "replica"
	RoleSpare    Role = "spare"
	RoleObserver Role = "observer"
	RoleEvicted  Role = "evicted" // or removed by the administrators
)

// Status is what a peer knows, without asking any other.
type Status struct {
	Learnt    trie.Trie // the union of the certified values
	Joined    trie.Trie
	Decisions uint64 // the certificates learnt
	Rounds    uint64 // the proposals sent since the peer started
	Branches  int    // more than one while a fork awaits its join

	// The certified configuration. Evicted also has those that the administrators removed.
	Members, Spares, Evicted []signed.ReplicaID
	Period                   uint32
	Parent                   []signed.Hash      // what a change made now is made against
	Pending                  int                // changes that await their certificate
	Upcoming                 []signed.ReplicaID // the members once those are certified

	Cards   map[signed.ReplicaID]signed.Card // of all that the network has named; not to be changed
	Accused []signed.ReplicaID

	Replica  signed.ReplicaID // the peer's own, or zero if it has no replica key
	Role     Role
	Signing  bool
	MayWrite bool
	Refusal  string // why a guard has stopped it from signing
}

// Status describes the peer.
func (p *Peer) Status() Status {
	certified, joined := p.ledger.CertifiedConfiguration(), p.ledger.JoinedConfiguration()
	_, mayWrite := p.client.Author()
	return Status{
		Learnt:    p.ledger.Learnt(),
		Joined:    p.ledger.Joined(),
		Decisions: p.ledger.Positions().Size(),
		Rounds:    p.client.RoundsSent(),
		Branches:  p.ledger.Branches(),

		Members:  certified.Members(),
		Spares:   certified.UnusedSpares(),
		Evicted:  certified.Excluded(),
		Period:   certified.Period(),
		Parent:   p.ledger.Parent(),
		Pending:  int(p.client.PendingChanges().Size()),
		Upcoming: joined.Members(),

		Cards:   joined.Cards(),
		Accused: p.ledger.Accused(),

		Replica:  p.replica.ID(),
		Role:     roleIn(certified, p.replica.ID()),
		Signing:  p.replica.IsSigning(),
		MayWrite: mayWrite,
		Refusal:  p.replica.Refusal(),
	}
}

func roleIn(config *signed.Configuration, id signed.ReplicaID) Role {
	switch {
	case config.IsExcluded(id):
		return RoleEvicted
	case config.IsMember(id):
		return RoleReplica
	case config.IsUnusedSpare(id):
		return RoleSpare
	}
	return RoleObserver
}
