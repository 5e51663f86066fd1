package witness

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// AccuseIfEquivocal looks for equivocation: a vote of the same replica on a value that is incomparable with v's.
func (w *Witness) AccuseIfEquivocal(v Vote) {
	if w.ledger.Accuses(v.Replica) {
		return
	}
	for _, other := range w.neighbours(v) {
		smaller, larger := other, v
		if smaller.Size > larger.Size {
			smaller, larger = larger, smaller
		}
		if larger.Value.Covers(smaller.Value) {
			continue
		}
		proof := w.newProof(signed.Equivocation, smaller, larger)
		if smaller.Size != larger.Size {
			w.addMissingEntry(proof, smaller.Value, larger.Value)
		}
		w.accuse(proof)
		return
	}
}

// AccuseIfOmitsOrForges looks for the offences that show in one vote, omission and forgery, and reports whether it
// found one. The vote's entries need not be joined. Forged has the headers of some invalid entries.
func (w *Witness) AccuseIfOmitsOrForges(v Vote, forged map[trie.Key][]byte) (guilty bool) {
	proof := w.findOmission(v)
	if proof == nil {
		proof = w.findForgery(v, forged)
	}
	if proof != nil {
		w.accuse(proof)
	}
	return proof != nil
}

// findOmission checks that a vote's value contains the proposal and the base that it names, as far as the peer knows them.
func (w *Witness) findOmission(v Vote) *signed.Proof {
	for _, p := range slices.Backward(w.proposals) {
		if p.IsAnsweredBy(v.Statement) && !v.Value.Covers(p.Value) {
			return w.newOmission(v, p.Value, &p.Nonce)
		}
	}
	for _, root := range v.Base {
		if base, known := w.ledger.Value(root); known && !v.Value.Covers(base) {
			return w.newOmission(v, base, nil)
		}
	}
	return nil
}

// newOmission takes the nonce of the proposal whose value is source, or nil if that is a value of the base.
func (w *Witness) newOmission(v Vote, source trie.Trie, nonce *signed.Salt) *signed.Proof {
	proof := w.newProof(signed.Omission, v)
	proof.Source = &signed.Source{Root: source.Root(), Nonce: nonce}
	w.addMissingEntry(proof, source, v.Value)
	return proof
}

func (w *Witness) findForgery(v Vote, forged map[trie.Key][]byte) *signed.Proof {
	for _, key := range slices.SortedFunc(maps.Keys(forged), trie.Key.Compare) {
		if v.Value.Has(key) {
			proof := w.newProof(signed.Forgery, v)
			proof.Entry, proof.Present = forged[key], new(v.Value.Prove(key))
			return proof
		}
	}
	return nil
}

func (w *Witness) newProof(offence signed.Offence, votes ...Vote) *signed.Proof {
	proof := &signed.Proof{Network: w.ledger.Genesis().Network(), Offence: offence, Accused: votes[0].Replica, Card: votes[0].Chain.Card}
	for _, v := range votes {
		proof.Statements = append(proof.Statements, signed.Testimony{Statement: *v.Statement, Chain: v.Chain.Chain})
	}
	return proof
}

// addMissingEntry completes a proof with the first entry that is in one value and not in the other.
func (w *Witness) addMissingEntry(proof *signed.Proof, presentIn, absentFrom trie.Trie) {
	for key := range presentIn.Minus(absentFrom).All() {
		proof.Entry = w.ledger.Entry(key).Header
		proof.Present, proof.Absent = new(presentIn.Prove(key)), new(absentFrom.Prove(key))
		return
	}
}

// accuse keeps and spreads a proof that was made here. Whether the peer's own replica lied is for the others to say.
func (w *Witness) accuse(proof *signed.Proof) {
	if !w.ledger.Names(proof.Accused) || w.ledger.Accuses(proof.Accused) || proof.Card == w.self {
		return
	}
	if err := proof.Verify(w.ledger.Genesis()); err != nil {
		w.out.Blame(w.self.PeerKey, fmt.Errorf("its own proof does not hold: %w", err))
		return
	}
	w.ledger.AddProof(proof)
	w.gossip(proof)
}
