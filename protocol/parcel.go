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
		if b.room <= 0 || len(b.Entries) == maxWanted || b.peer.disk.mustStop() {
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

// addDecision adds only the chains that no earlier certificate needed.
func (b *parcel) addDecision(d Decision) {
	b.Decisions = append(b.Decisions, d)
	b.room -= d.bytes()
	for i := range d.Certificate {
		if s, h := &d.Certificate[i], &b.peer.history; h.introducedBy[s.chainID()] == s.Root {
			b.addChain(h.chains[s.chainID()])
		}
	}
}

// addDecisionWhole is for a reader that may hold no chain at all.
func (b *parcel) addDecisionWhole(d Decision) {
	b.addDecision(d)
	for i := range d.Certificate {
		b.addChain(b.peer.history.chains[d.Certificate[i].chainID()])
	}
}

// addNews adds the last few certificates above a size. A peer that is further
// behind finds that out, and catches up.
func (b *parcel) addNews(above uint64, most uint64) {
	h := &b.peer.history
	if above >= h.top() {
		return
	}
	for d := range h.decisions(max(h.places.Rank(place(above+1, Hash{})), h.places.Size()-min(most, h.places.Size()))) {
		if d.bytes() < b.room {
			b.addDecision(d)
		}
	}
}
