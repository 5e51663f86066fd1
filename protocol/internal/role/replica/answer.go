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

// CommitAndAnswer commits the ledger, evolves the key, and then answers the proposals that wait.
// Its answers to the peer's own proposals go to countOwn, and it reports whether there was one.
func (r *Replica) CommitAndAnswer(countOwn func(witness.Vote)) (answeredOwn bool, err error) {
	if err := r.commit(); err != nil {
		return false, err
	}
	if len(r.requests) == 0 || r.isRecalling() {
		return false, nil
	}
	value, signing := r.ledger.Joined(), r.IsSigning()
	if signing && r.chain == nil {
		r.chain = &signed.KeyChain{Card: r.card(), Chain: r.key.Chain()}
	}
	requests := r.requests
	r.requests = nil
	clear(r.open)
	for _, q := range requests {
		var statement *signed.Statement
		if signing {
			statement = r.sign(value, q)
		}
		if q.from != nil {
			r.reply(q, statement)
		} else if signing {
			answeredOwn = true
			countOwn(witness.Vote{Statement: statement, Chain: r.chain, Value: value})
		}
	}
	return answeredOwn, nil
}

// commit does what must come before a signature. The order matters: a key that had
// evolved past its database would find, after a crash, that it may have lost a value.
func (r *Replica) commit() error {
	joined, period := r.ledger.Joined(), r.ledger.JoinedConfiguration().Period()
	signing := len(r.requests) > 0 && r.IsSigning()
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

func (r *Replica) sign(value trie.Trie, q request) *signed.Statement {
	network := r.ledger.Genesis().Network()
	s := signed.Statement{Root: value.Root(), Size: value.Size(), Base: q.proposal.Base, Proposal: q.proposal.Hash(network, q.value.Root())}
	return new(s.Signed(network, r.id, r.key))
}

// reply sends the statement, if there is one, with the certificates and the entries that the client lacks.
func (r *Replica) reply(q request, statement *signed.Statement) {
	limits, joined := r.ledger.Limits(), r.ledger.Joined()
	b := outbox.NewBuilder(r.ledger, limits.RoundBytes)
	b.Reply = &wire.Reply{Statement: statement, Value: r.ledger.Describe(joined, nil)}
	if statement != nil && statement.Leaf != wire.KnownLeaf(q.proposal) {
		b.AddChain(r.chain)
	}
	b.AddLatestDecisions(q.holds, limits.ReplyCertificates)
	q.from.ShownSize, q.from.AssumedSize = q.holds, r.ledger.LargestSize()
	if lacking := joined.Minus(q.value); lacking.Size() <= limits.ReplyEntries {
		b.AddEntries(r.withoutLargeRepeats(q.from, lacking.Keys()))
	}
	r.out.Reply(q.from.Key, q.proposal, b.Message)
}

const maxRepeatedBytes = 2 << 10

// withoutLargeRepeats leaves out the large entries that a member is getting anyway from
// their authors, who propose to every member. If one does not arrive, that member asks for it.
func (r *Replica) withoutLargeRepeats(to *contact.Contact, keys []trie.Key) []trie.Key {
	if len(keys) == 0 || !r.ledger.IsTrusted(to.Key) {
		return keys
	}
	return slices.DeleteFunc(keys, func(key trie.Key) bool { return r.ledger.RecentBodyBytes(key) > maxRepeatedBytes })
}
