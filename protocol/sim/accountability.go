package sim

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// checkReceipt samples those on the genesis, since each costs a few milliseconds to verify.
func (w *world) checkReceipt(p *process, o *operation, origin protocol.Origin) {
	status := p.peer.Status()
	if status.Period == 0 && !w.chance(0.1) {
		return
	}
	attested, err := must(must(p.peer.Attest([]protocol.Origin{origin})).Complete(p.disk)).Verify(w.genesis)
	if err != nil || !bytes.Equal(attested.Entries[0].Operations[0], o.encoded) {
		w.violate(validity, fmt.Sprintf("the receipt for %s does not show it: %v", o, err))
	}
	if attested.Period > 0 {
		w.truth.reached["receipt after a change"] = 1
	}
}

func (w *world) checkAgreement() {
	if !w.runUntil(w.inStep) {
		w.violate(agreement, "the correct peers never agree on the accused and the configuration\n"+w.describe())
	}
}

// checkCompleteness demands, for every fork between correct peers, a proof
// against a replica that truly signed two incomparable values.
func (w *world) checkCompleteness() {
	var values []trie.Trie
	for _, p := range w.those((*process).isCorrect) {
		for _, value := range p.learnt {
			if !slices.ContainsFunc(values, func(other trie.Trie) bool { return other.Root() == value.Root() }) {
				values = append(values, value)
			}
		}
	}
	if !hasFork(values) {
		return
	}
	culprits := w.twoFaced(w.truth.values)
	unaware := func(p *process) bool {
		return p.isCorrect() && !slices.ContainsFunc(culprits, func(id protocol.ReplicaID) bool { return p.accusing[id] })
	}
	if w.runUntil(func() bool { return len(w.those(unaware)) == 0 }) {
		w.truth.reached["fork proved"] = 1
	} else {
		w.violate(completeness, "a fork has no proof against a replica that caused it\n"+w.describe())
	}
}

func hasFork(values []trie.Trie) bool {
	return slices.ContainsFunc(values, func(a trie.Trie) bool {
		return slices.ContainsFunc(values, func(b trie.Trie) bool { return incomparable(a, b) })
	})
}

func (w *world) twoFaced(values []trie.Trie) (culprits []protocol.ReplicaID) {
	for i, a := range values {
		for _, b := range values[:i] {
			if !incomparable(a, b) {
				continue
			}
			for _, id := range w.truth.signedBy[a.Root()] {
				if slices.Contains(w.truth.signedBy[b.Root()], id) {
					culprits = append(culprits, id)
				}
			}
		}
	}
	return culprits
}
