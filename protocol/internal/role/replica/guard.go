package replica

import (
	"bytes"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// A replica that has forgotten what it signed will equivocate. That happens when its directory
// is restored from a backup, or copied. The guards here notice what they can, and make such a
// replica an observer for good.

// RecallTicks is how long a starting replica recalls: it signs nothing until each member has
// said what it signed last, or this time has passed. It is short because all of them may be starting at once.
const RecallTicks = 40

// claimDatabaseOrRefuse is the first guard: the database must belong to this key, and be no older than it.
func (r *Replica) claimDatabaseOrRefuse() {
	r.refusal = r.ledger.Refusal(r.id)
	owner := r.ledger.Owner()
	switch period := r.ledger.JoinedConfiguration().Period(); {
	case r.key.Destroyed():
	case owner == nil && r.key.Used():
		r.Refuse("its key has been used, and its database is gone")
	case owner == nil:
		r.ledger.SetOwner(r.id)
	case !bytes.Equal(owner, r.id[:]):
		r.Refuse("its database belongs to another key")
	case period < r.key.Period():
		r.Refuse(fmt.Sprintf("its database, at period %d, is older than its key, at period %d", period, r.key.Period()))
	}
}

// RefuseIfForgotten is the second guard: a message must show no statement of this replica on
// a value that it never held. Nobody can make one up, and every value is synced before it is signed.
func (r *Replica) RefuseIfForgotten(in wire.Input) {
	for _, s := range in.Statements() {
		if !r.mayUseKey() || s.Replica != r.id || r.ledger.IsOverBudget() {
			continue
		}
		// The verifier checked the statement against the leaf key that it names, and anyone can name a leaf.
		isOwnLeaf := s.Leaf == r.key.Leaf() || r.witness.FindChain(s, in.Chains) != nil
		if isOwnLeaf && !r.ledger.OnceHeld(s.Size, s.Root) {
			const cause = "its directory was restored, or a copy runs elsewhere"
			r.Refuse(fmt.Sprintf("its key signed value %s, which it never held: %s", signed.Short(s.Root), cause))
		}
	}
}

// startRecall makes the replica wait for the members, which show the second guard its latest statement in catch-up.
func (r *Replica) startRecall() {
	r.unheard = map[signed.PeerKey]bool{}
	config := r.ledger.CertifiedConfiguration()
	for _, member := range config.Members() {
		if card, _ := config.Card(member); member != r.id {
			r.unheard[card.PeerKey] = true
		}
	}
}

// RecalledBy notes that a peer has said what this replica signed last, as far as it knows.
func (r *Replica) RecalledBy(peer signed.PeerKey) { delete(r.unheard, peer) }

// Hold prolongs the wait at the start, while the node looks for a running copy of this replica.
func (r *Replica) Hold(held bool) { r.held = held }

func (r *Replica) isRecalling() bool {
	waitsForMembers := len(r.unheard) > 0 && r.now < RecallTicks
	return (waitsForMembers || r.held) && r.mayUseKey()
}

// Refusal says why a guard has stopped the replica from signing. It is empty if none has.
func (r *Replica) Refusal() string { return r.refusal }

// Refuse stops the replica from signing for good. It stores the reason, so that a supervisor's restart does not lift it.
func (r *Replica) Refuse(reason string) {
	if r.key != nil && r.refusal == "" {
		r.refusal = reason
		r.ledger.SetRefusal(r.id, reason)
	}
}
