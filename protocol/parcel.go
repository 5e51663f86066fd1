package protocol

import (
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

const (
	// A parcel stops growing at its budget. One more entry still fits a message.
	pageBudgetBytes  = 4 << 20
	roundBudgetBytes = 1 << 20
	maxParcelProofs  = 64
)

// parcel fills a message with material, up to a budget.
type parcel struct {
	*Message
	peer *Peer
	room int
}

func (p *Peer) newParcel(budgetBytes int) *parcel {
	return &parcel{Message: new(Message), peer: p, room: budgetBytes}
}

// addEntries skips the keys that the peer has not joined.
func (b *parcel) addEntries(keys []trie.Key) {
	for _, key := range keys {
		if b.room <= 0 || len(b.Entries) == maxWanted {
			return
		}
		if !b.peer.joined.Has(key) {
			continue
		}
		entry := b.peer.entry(key)
		b.Entries = append(b.Entries, entry)
		b.room -= len(entry.Header) + len(entry.Body)
		if c := b.peer.changes[key]; c != nil && c.marks[0].kind == Evicted {
			b.addProof(b.peer.witness.proofs[c.marks[0].replica])
		}
	}
}

func (b *parcel) addProof(proof *Proof) {
	if len(b.Proofs) < maxParcelProofs && !slices.Contains(b.Proofs, proof) {
		b.Proofs = append(b.Proofs, proof)
		b.room -= maxProofBytes
	}
}

func (b *parcel) addChain(chain *KeyChain) {
	if !slices.Contains(b.Chains, chain) {
		b.Chains = append(b.Chains, chain)
		b.room -= keys.ChainSize
	}
}

func (b *parcel) addDecision(c *certified) {
	b.Decisions = append(b.Decisions, c.Decision)
	b.room -= c.bytes()
	for _, chain := range c.newChains {
		b.addChain(chain)
	}
}

// addNews adds the last few certificates above a size. A peer that is further
// behind finds that out, and catches up.
func (b *parcel) addNews(above uint64, most int) {
	h := &b.peer.history
	first := max(h.search(place(above+1, Hash{})), len(h.ordered)-most)
	for _, c := range h.ordered[first:] {
		if c.bytes() < b.room {
			b.addDecision(c)
		}
	}
}
