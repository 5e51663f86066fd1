package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Findings is the end of an [Audit]. With nothing in it but Values, the sources agree.
type Findings struct {
	Values  int             // how many were compared
	Forked  bool            // two are incomparable
	Proofs  []*signed.Proof // one against each replica that can be convicted
	Lacking []Claim         // the values that cannot be compared without their entries
}

// Findings compares all that was added.
func (a *Audit) Findings() Findings {
	bySize := func(x, y *value) int { return cmp.Or(cmp.Compare(x.Size, y.Size), x.Root.Compare(y.Root)) }
	values := slices.SortedFunc(maps.Values(a.values), bySize)[1:] // without the empty one
	f := Findings{Values: len(values)}
	var previous trie.Trie
	for _, v := range values {
		if v.whole != nil {
			f.Forked = f.Forked || !v.whole.Covers(previous)
			previous = *v.whole
		} else if len(values) > 1 {
			f.Lacking = append(f.Lacking, v.Claim)
		}
	}
	byID := func(x, y signed.Card) int { return x.ID().Compare(y.ID()) }
	for _, card := range slices.SortedFunc(maps.Keys(a.bySigner), byID) {
		if proof := a.findEquivocation(card, values); proof != nil {
			f.Forked = true
			f.Proofs = append(f.Proofs, proof)
		}
	}
	return f
}

// findEquivocation compares each value that a replica signed with the smaller ones that it signed.
func (a *Audit) findEquivocation(card signed.Card, bySize []*value) *signed.Proof {
	statements := a.bySigner[card]
	var earlier []*value
	for _, larger := range bySize {
		if _, ok := statements[larger.Root]; !ok {
			continue
		}
		for _, smaller := range earlier {
			proof := &signed.Proof{
				Network: a.genesis.Network(), Offence: signed.Equivocation, Accused: card.ID(), Card: card,
				Statements: []signed.Testimony{statements[smaller.Root], statements[larger.Root]},
			}
			if smaller.Size != larger.Size && !a.addMissingEntry(proof, smaller, larger) {
				continue
			}
			if proof.Verify(a.genesis) == nil {
				return proof
			}
		}
		if larger.whole != nil {
			// It contains the earlier whole ones, so it stands for them from here on.
			earlier = slices.DeleteFunc(earlier, func(v *value) bool { return v.whole != nil })
		}
		earlier = append(earlier, larger)
	}
	return nil
}

// addMissingEntry completes a proof with an entry of the smaller value that the larger lacks, and fails if it knows none.
func (a *Audit) addMissingEntry(proof *signed.Proof, smaller, larger *value) bool {
	if larger.whole == nil {
		return false
	}
	if smaller.whole != nil {
		for key := range smaller.whole.Minus(*larger.whole).All() {
			proof.Entry, proof.Present, proof.Absent = a.entries[key].Header, new(smaller.whole.Prove(key)), new(larger.whole.Prove(key))
			return true
		}
	}
	for _, e := range smaller.excerpts {
		if key, _ := (signed.Entry{Header: e.Header}).Key(); !larger.whole.Has(key) {
			proof.Entry, proof.Present, proof.Absent = e.Header, &e.Present, new(larger.whole.Prove(key))
			return true
		}
	}
	return false
}
