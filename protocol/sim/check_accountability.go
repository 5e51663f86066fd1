package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

type conviction struct {
	accused protocol.ReplicaID
	offence protocol.Offence
}

func (w *world) isConvictable(id protocol.ReplicaID) bool {
	return replicasOf(w.filter(func(p *process) bool { return p.convictable }))[id]
}

// checkProof judges a proof that an honest peer has taken.
func (w *world) checkProof(p *process, proof *protocol.Proof) {
	if !w.isConvictable(proof.Accused) {
		w.violate(authenticity, fmt.Sprintf("%s convicted an honest replica of %s", p.name, proof.Offence))
		return
	}
	w.log(func() string {
		return fmt.Sprintf("%s convicts %s of %s", p.name, protocol.Short(proof.Accused), proof.Offence)
	})
	if p.accusing == nil {
		p.accusing = replicaSet{}
	}
	p.accusing[proof.Accused] = true
	w.reached[string(proof.Offence)] = true

	// One proof of each conviction is checked from its file. The others have passed the same verifier on the wire.
	c := conviction{proof.Accused, proof.Offence}
	if w.truth.verified[c] {
		return
	}
	w.truth.verified[c] = true
	parsed, err := protocol.ParseProof(proof.JSON())
	if err == nil {
		err = parsed.Verify(must(protocol.ParseGenesis(w.genesis.JSON())))
	}
	if err != nil {
		w.violate(accuracy, fmt.Sprintf("%s holds a proof that fails offline: %v", p.name, err))
	}
}

// checkCompleteness demands, if correct peers have learnt the two sides of a fork, that each
// correct peer comes to hold a proof against a replica that truly signed two incomparable values.
func (w *world) checkCompleteness() {
	if !w.reached["fork"] {
		return
	}
	held := slices.DeleteFunc(slices.Clone(w.truth.certified), func(value trie.Trie) bool {
		return !slices.ContainsFunc(w.correct(), func(p *process) bool { return slices.ContainsFunc(p.learnt, sameAs(value)) })
	})
	if len(forksAmong(held)) == 0 {
		return
	}
	culprits := replicaSet{}
	for _, fork := range forksAmong(w.truth.certified) {
		others := w.truth.signersOf(fork[1])
		for id := range w.truth.signersOf(fork[0]) {
			if others[id] {
				culprits[id] = true
			}
		}
	}
	hasNoProof := func(p *process) bool { return culprits.shared(p.accusing) == 0 && !w.awaitsItsGrant(p) }
	if w.runUntil(func() bool { return !slices.ContainsFunc(w.correct(), hasNoProof) }) {
		w.reached["fork proved"] = true
	} else {
		w.violate(completeness, "a fork has no proof against a replica that caused it\n"+w.describe())
	}
}

// forksAmong returns the pairs of incomparable values.
func forksAmong(values []trie.Trie) (forks [][2]trie.Trie) {
	for i, a := range values {
		for _, b := range values[:i] {
			if incomparable(a, b) {
				forks = append(forks, [2]trie.Trie{a, b})
			}
		}
	}
	return forks
}
