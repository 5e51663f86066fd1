package replica

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// A client that is no member hears no announcements. When it is answered with a value that differs from
// its proposal, the member sends it the certificate too, once there is one. It then needs no second round.

// followUp is a client that waits for a certificate. It has all the entries of the value, which that must contain.
type followUp struct {
	to    *contact.Contact
	value trie.Trie
}

// noteFollowUp is called for each statement that answers another peer. Only the last answer to each counts.
func (r *Replica) noteFollowUp(q request) {
	r.followUps = slices.DeleteFunc(r.followUps, func(f followUp) bool { return f.to == q.from })
	if joined := r.ledger.Joined(); joined.Size() > q.value.Size() && !r.ledger.IsMember(q.from.Key) {
		r.followUps = append(r.followUps, followUp{q.from, joined})
	}
}

// oweCertificate takes a proposal that asks for nothing else.
func (r *Replica) oweCertificate(q request) {
	r.followUps = slices.DeleteFunc(r.followUps, func(f followUp) bool { return f.to == q.from })
	r.followUps = append(r.followUps, followUp{q.from, q.value})
	q.from.ShownSize, q.from.AssumedSize = q.holds, q.holds
}

// SendFollowUps sends the certificates that the peer has learnt since it answered.
func (r *Replica) SendFollowUps() {
	limits := r.ledger.Limits()
	r.followUps = slices.DeleteFunc(r.followUps, func(f followUp) bool {
		if r.contacts.Find(f.to.Key) != f.to {
			return true
		}
		covering := r.ledger.Covering(f.value)
		if covering == nil {
			return false
		}
		b := outbox.NewBuilder(r.ledger, limits.RoundBytes)
		b.AddLatestDecisions(f.to.AssumedSize, limits.ReplyCertificates)
		f.to.AssumedSize = r.ledger.LargestSize()
		if len(b.Decisions) == 0 {
			return true
		}
		if lacking := covering.Value.Minus(f.value); lacking.Size() <= limits.ReplyEntries {
			b.AddEntries(lacking.Keys())
		}
		r.out.Send(wire.RouteRounds, f.to.Key, b.Message)
		return true
	})
}
