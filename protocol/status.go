package protocol

import "github.com/rala-project/rala/protocol/trie"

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

	// The certified configuration.
	Members, Spares, Evicted []ReplicaID
	Period                   uint32
	Parent                   []Hash      // what a change made now is made against
	Pending                  int         // changes that await their certificate
	Upcoming                 []ReplicaID // the members once those are certified

	Cards   map[ReplicaID]Card // of all that the network has named; not to be changed
	Accused []ReplicaID

	Replica  ReplicaID // the peer's own, or zero if it has no replica key
	Role     Role
	Signing  bool
	MayWrite bool
	Refusal  string // why a guard has stopped it from signing
}

// Status describes the peer.
func (p *Peer) Status() Status {
	base, joined := p.configuration(p.history.learnt), p.configuration(p.joined)
	return Status{
		Learnt: p.history.learnt, Joined: p.joined, Branches: max(len(p.history.heads), 1),
		Decisions: p.history.places.Size(), Rounds: p.client.roundsSent(),

		Members:  base.those(MarkKind.isMember),
		Spares:   base.those(MarkKind.isUnusedSpare),
		Evicted:  base.those(MarkKind.isExcluded),
		Period:   base.period(),
		Parent:   p.history.parent(),
		Pending:  int(joined.changes.Size() - base.changes.Size()),
		Upcoming: joined.those(MarkKind.isMember),

		Cards: joined.cards, Accused: p.witness.accused(),

		Replica: p.replica.id, Role: base.marks[p.replica.id].role(), Signing: p.signs(), MayWrite: p.client.mayWrite, Refusal: p.replica.refusal,
	}
}

func (marks MarkKind) role() Role {
	switch {
	case marks.isExcluded():
		return RoleEvicted
	case marks.isMember():
		return RoleReplica
	case marks.isUnusedSpare():
		return RoleSpare
	}
	return RoleObserver
}
