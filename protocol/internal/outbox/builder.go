package outbox

import (
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Builder fills a message from the ledger, up to a budget of bytes.
type Builder struct {
	*wire.Message
	ledger    *ledger.Ledger
	bytesLeft int
}

// NewBuilder starts an empty message.
func NewBuilder(l *ledger.Ledger, budgetBytes int) *Builder {
	return &Builder{Message: new(wire.Message), ledger: l, bytesLeft: budgetBytes}
}

// BytesLeft returns the rest of the budget. It is below zero if the last part went over.
func (b *Builder) BytesLeft() int { return b.bytesLeft }

// AddEntries adds entries until the budget runs out, and skips those that the peer has not joined.
// An eviction brings its proof along, since nobody joins one without it.
func (b *Builder) AddEntries(keys []trie.Key) {
	for _, key := range keys {
		if b.bytesLeft <= 0 || len(b.Entries) == b.ledger.Limits().MessageEntries || b.ledger.IsOverBudget() {
			return
		}
		if !b.ledger.Joined().Has(key) {
			continue
		}
		entry := b.ledger.Entry(key)
		b.Entries = append(b.Entries, entry)
		b.bytesLeft -= len(entry.Header) + len(entry.Body)
		if change := b.ledger.Change(key); change != nil {
			if evicted, ok := change.Evicts(); ok {
				b.AddProof(b.ledger.Proof(evicted))
			}
		}
	}
}

// AddHeaders adds joined entries without their operations, all of them whatever the budget.
func (b *Builder) AddHeaders(keys []trie.Key) error {
	const readBytesPerBudgetByte = 16 // the start of a body is read with its header, and that takes time too
	for _, key := range keys {
		entry, err := b.ledger.EntryStart(key)
		if err != nil {
			return err
		}
		if key.Kind() == signed.KindChange {
			b.Entries = append(b.Entries, b.ledger.Entry(key)) // its body is its approval
		} else {
			b.Entries = append(b.Entries, signed.Entry{Header: entry.Header})
		}
		b.bytesLeft -= len(entry.Header) + len(entry.Body)/readBytesPerBudgetByte
	}
	return nil
}

// AddProof adds a proof, unless the message has it or has as many as it may.
func (b *Builder) AddProof(proof *signed.Proof) {
	if len(b.Proofs) < wire.MaxProofs && !slices.Contains(b.Proofs, proof) {
		b.Proofs = append(b.Proofs, proof)
		b.bytesLeft -= wire.ProofBytes
	}
}

// AddChain adds a key chain, unless the message has it.
func (b *Builder) AddChain(chain *signed.KeyChain) {
	isSame := func(other *signed.KeyChain) bool { return other == chain || *other == *chain }
	if !slices.ContainsFunc(b.Chains, isSame) {
		b.Chains = append(b.Chains, chain)
		b.bytesLeft -= keys.ChainSize
	}
}

// AddDecision adds a learnt decision for a reader that holds the earlier ones, and with them their key chains.
func (b *Builder) AddDecision(d signed.Decision) {
	b.Decisions = append(b.Decisions, d)
	b.bytesLeft -= wire.DecisionBytes(d)
	for i := range d.Certificate {
		if s := &d.Certificate[i]; b.ledger.IsChainNew(s) {
			b.AddChain(b.ledger.RequireChain(s))
		}
	}
}

// AddDecisionWithChains adds a learnt decision for a reader that may hold no key chain at all.
func (b *Builder) AddDecisionWithChains(d signed.Decision) {
	b.AddDecision(d)
	for i := range d.Certificate {
		b.AddChain(b.ledger.RequireChain(&d.Certificate[i]))
	}
}

// AddLatestDecisions adds the last few decisions on values above a size. A reader that
// is further behind cannot rebuild their values, and then starts to catch up.
func (b *Builder) AddLatestDecisions(aboveSize, most uint64) {
	if aboveSize >= b.ledger.LargestSize() {
		return
	}
	positions := b.ledger.Positions()
	firstAbove := positions.Rank(ledger.FirstPosition(aboveSize + 1))
	firstOfLatest := positions.Size() - min(most, positions.Size())
	for d := range b.ledger.Decisions(max(firstAbove, firstOfLatest), positions.Size()) {
		if wire.DecisionBytes(d) < b.bytesLeft {
			b.AddDecision(d)
		}
	}
}
