package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// checkLearnt judges a value that an honest peer takes to be certified.
func (w *world) checkLearnt(p *process, learnt protocol.Learnt) {
	value := w.truth.copyOf(learnt.Value)
	w.log(func() string {
		return fmt.Sprintf("%s learns %s, size %d, transition %t, fork %t",
			p.name, protocol.Short(value.Root()), value.Size(), learnt.Transition, learnt.Fork)
	})
	p.learnt = append(p.learnt, value)
	if slices.ContainsFunc(w.truth.certified, sameAs(value)) {
		return
	}
	if !w.hasQuorum(p, value) {
		w.violate(validity, p.name+" learnt a value that no quorum signed")
	}
	if slices.ContainsFunc(w.truth.certified, func(other trie.Trie) bool { return incomparable(value, other) }) {
		w.reached["fork"] = true
		if w.isForkFree() {
			w.violate(linearizability, fmt.Sprintf("two values are incomparable, with %d liars", len(w.liars())))
		}
	}
	w.truth.certified = append(w.truth.certified, value)
	if learnt.Transition && p.peer.Status().Pending > 0 {
		w.reached["concurrent changes"] = true
	}
}

// hasQuorum reports whether a quorum has signed the value in its period, on one base that p knows and the value contains.
func (w *world) hasQuorum(p *process, value trie.Trie) bool {
	signatures, period := w.truth.signatures[value.Root()], w.periodOf(w.configurationOf(value))
	return slices.ContainsFunc(signatures, func(first signature) bool {
		base, known := p.peer.Open(protocol.Diff{Anchors: first.base})
		if !known || !value.Covers(base) {
			return false
		}
		signers := replicaSet{}
		for _, s := range signatures {
			if s.period == period && slices.Equal(s.base, first.base) {
				signers[s.signer] = true
			}
		}
		return w.isQuorum(w.configurationOf(base), w.changesOf(value.Minus(base)), signers)
	})
}

func sameAs(value trie.Trie) func(trie.Trie) bool {
	return func(other trie.Trie) bool { return other.Root() == value.Root() }
}

func incomparable(a, b trie.Trie) bool { return !a.Covers(b) && !b.Covers(a) }
