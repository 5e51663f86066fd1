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

// CommitAndAnswer commits the ledger, evolves the key, and then signs: it makes the announcements that
// are due, and answers the proposals that wait. It returns the votes that the peer's own client can count.
func (r *Replica) CommitAndAnswer() (own []witness.Vote, err error) {
	due := r.dueAnnouncements()
	signing := r.IsSigning() && len(r.requests)+len(due) > 0
	r.beforeIntake, r.mustAnnounce, r.lastFlushed = nil, false, r.ledger.Joined().Root()
	if err := r.commit(signing); err != nil {
		return nil, err
	}
	if r.isRecalling() {
		return nil, nil
	}
	signing = signing && r.mayUseKey() // the commit may have retired it
	if signing && r.chain == nil {
		r.chain = &signed.KeyChain{Card: r.card(), Chain: r.key.Chain()}
	}
	requests := r.requests
	r.requests = nil
	clear(r.open)
	for _, s := range due {
		if signing {
			own = append(own, r.announce(s, requests))
		}
	}
	for _, q := range requests {
		var statement *signed.Statement
		if signing && q.isJoined {
			statement = r.sign(q)
		}
		if q.from != nil {
			r.reply(q, statement)
		} else if statement != nil {
			own = append(own, witness.Vote{Statement: statement, Chain: r.chain, Value: r.ledger.Joined()})
		}
	}
	return own, nil
}

// commit does what must come before a signature. The order matters: a key that had
// evolved past its database would find, after a crash, that it may have lost a value.
func (r *Replica) commit(signing bool) error {
	joined, period := r.ledger.Joined(), r.ledger.JoinedConfiguration().Period()
	retiring := r.hasKey() && r.ledger.CertifiedConfiguration().IsExcluded(r.id)
	// Evolving also marks a new key as used, so that it never signs without this database.
	evolving := r.hasKey() && (r.key.Period() < period || signing && !r.key.Used())
	signingUnsynced := signing && r.synced.Root() != joined.Root()

	if err := r.ledger.Commit(retiring || evolving || signingUnsynced); err != nil {
		return err
	}
	if r.ledger.IsSynced() {
		r.synced = joined
	}
	switch {
	case retiring:
		return r.key.Destroy()
	case evolving:
		r.chain = nil
		return r.key.Evolve(period)
	}
	return nil
}

func (r *Replica) sign(q request) *signed.Statement {
	network, value := r.ledger.Genesis().Network(), r.ledger.Joined()
	s := signed.Statement{Root: value.Root(), Size: value.Size(), Base: q.proposal.Base, Proposal: q.proposal.Hash(network, q.value.Root())}
	return new(s.Signed(network, r.id, r.key))
}

// reply sends the statement, if there is one, with the certificates and the entries that the client lacks.
func (r *Replica) reply(q request, statement *signed.Statement) {
	limits, joined := r.ledger.Limits(), r.ledger.Joined()
	b := outbox.NewBuilder(r.ledger, limits.RoundBytes)
	if statement == nil {
		b.Reply = &wire.Reply{Value: r.ledger.Describe(r.ledger.Learnt(), nil)}
	} else {
		remarks := wire.Remarks{Announces: true, Crowded: r.admission.IsCrowded()}
		wire.SetReply(b.Message, &wire.Reply{Statement: statement, Value: r.ledger.DescribeSigned(joined)}, remarks)
		if statement.Leaf != wire.KnownLeaf(q.proposal) {
			b.AddChain(r.chain)
		}
		r.noteFollowUp(q)
	}
	b.AddLatestDecisions(q.holds, limits.ReplyCertificates)
	q.from.ShownSize, q.from.AssumedSize = q.holds, r.ledger.LargestSize()
	if lacking := joined.Minus(q.value); lacking.Size() <= limits.ReplyEntries {
		b.AddEntries(r.withoutLargeRepeats(q.from, lacking.Keys()))
	}
	r.out.Reply(q.from.Key, q.proposal, b.Message)
}

// withoutLargeRepeats leaves out the large entries that a member is getting anyway from
// the members that took them in. If one does not arrive, that member asks for it.
func (r *Replica) withoutLargeRepeats(to *contact.Contact, keys []trie.Key) []trie.Key {
	if len(keys) == 0 || !r.ledger.IsMember(to.Key) {
		return keys
	}
	return slices.DeleteFunc(keys, func(key trie.Key) bool { return r.ledger.RecentBodyBytes(key) > wire.MaxRepeatedBytes })
}
