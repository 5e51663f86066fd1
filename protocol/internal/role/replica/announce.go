package replica

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Under contention the members tell each other what they have signed, and each counts all that it
// hears. They then agree one message delay after the last intake, where a client would need another round.
//
// An announcement is a reply that answers no proposal. A node of release 1 joins its entries, and does no more with it.

// snapshot is a value to sign, with the base that the peer had while it was the joined value.
type snapshot struct {
	value trie.Trie
	base  []signed.Hash
}

func (s snapshot) equals(other snapshot) bool {
	return s.value.Root() == other.value.Root() && slices.Equal(s.base, other.base)
}

func (r *Replica) snapshot() snapshot { return snapshot{r.ledger.Joined(), r.ledger.Base()} }

// AnnounceSoon has the next flush announce the joined value, if that would be news.
func (r *Replica) AnnounceSoon() { r.mustAnnounce = true }

// BeforeIntake keeps the joined value, so that it is announced before the one that the intake makes.
// Otherwise a member would skip the very value on which the others are about to agree.
func (r *Replica) BeforeIntake() {
	if present := r.snapshot(); r.isNews(present) {
		r.ledger.RecordJoined()
		r.beforeIntake = &present
	}
}

func (r *Replica) isNews(s snapshot) bool {
	return !s.equals(r.announced) && !r.ledger.IsValueCertified(s.value)
}

// dueAnnouncements returns the values to announce in this flush, the smaller first.
// While one client writes alone there are none: all sign what it proposes, and it makes the certificate.
func (r *Replica) dueAnnouncements() (due []snapshot) {
	if !r.IsSigning() {
		return nil
	}
	present := r.snapshot()
	// The key is about to be in the present value's period, and can sign in no other.
	if s := r.beforeIntake; s != nil && r.ledger.Configuration(s.value).Period() == r.ledger.JoinedConfiguration().Period() {
		due = append(due, *s)
	}
	grewUnasked := len(r.requests) == 0 && present.value.Root() != r.lastFlushed
	if (r.mustAnnounce || grewUnasked || r.answersSomeoneWithMore()) && r.isNews(present) {
		due = append(due, present)
	}
	return due
}

// answersSomeoneWithMore reports whether the joined value differs from the latest proposal of some sender.
// An earlier one says nothing of contention: a replica that is a little slow gets two of one client's at once.
func (r *Replica) answersSomeoneWithMore() bool {
	seen := map[*contact.Contact]bool{}
	for _, q := range slices.Backward(r.requests) {
		if !seen[q.from] && q.value.Root() != r.ledger.Joined().Root() {
			return true
		}
		seen[q.from] = true
	}
	return false
}

// announce signs a value, and sends it to the other members, but not to those that get the same statement in a reply.
func (r *Replica) announce(s snapshot, answered []request) witness.Vote {
	r.announced = s
	unsigned := signed.Statement{Root: s.value.Root(), Size: s.value.Size(), Base: s.base}
	statement := new(unsigned.Signed(r.ledger.Genesis().Network(), r.id, r.key))
	limits, reply := r.ledger.Limits(), &wire.Reply{Statement: statement, Value: r.ledger.DescribeSigned(s.value)}

	material := outbox.NewBuilder(r.ledger, limits.RoundBytes)
	isPresent := s.value.Root() == r.ledger.Joined().Root()
	if isPresent {
		material.AddEntries(r.admission.TakeUnsent())
	}
	for _, member := range r.ledger.Members() {
		getsReply := func(q request) bool {
			return q.isJoined && q.from != nil && q.from.Key == member.PeerKey && slices.Equal(q.proposal.Base, s.base)
		}
		if member.ID == r.id || isPresent && slices.ContainsFunc(answered, getsReply) {
			continue
		}
		b := outbox.NewBuilder(r.ledger, limits.RoundBytes)
		wire.SetReply(b.Message, reply, wire.Remarks{Announces: true})
		b.Entries, b.Proofs = material.Entries, material.Proofs
		if r.ledger.FindChain(statement) == nil {
			b.AddChain(r.chain)
		}
		to := r.contacts.Add(member.PeerKey)
		b.AddLatestDecisions(to.AssumedSize, limits.ProposalCertificates)
		to.AssumedSize = r.ledger.LargestSize()
		r.out.Send(wire.RouteRounds, to.Key, b.Message)
	}
	return witness.Vote{Statement: statement, Chain: r.chain, Value: s.value}
}
