package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// A read must contain the answers of a quorum, given after it was called and before its peer knew
// that configuration to be replaced. A read that falls short is seldom stale, so the rule is checked
// itself. Its last part matters only against removed replicas that have kept their keys.

// round is a proposal of an honest client's.
type round struct {
	client  *process
	step    int64     // of the last call or return before it was sent
	base    trie.Trie // the changes that the client knew to be certified
	answers []answer  // those signed while it knew of no more
}

type answer struct {
	signer protocol.ReplicaID
	value  trie.Trie // empty for a dishonest signer, which may have signed anything
}

func (w *world) noteRound(client *process, proposal protocol.Hash, base []protocol.Hash) {
	if w.truth.rounds[proposal] != nil {
		return
	}
	value, _ := client.peer.Open(protocol.Diff{Anchors: base})
	r := &round{client: client, step: w.truth.step, base: trie.Of(changesIn(value).Keys()...)}
	w.truth.rounds[proposal], client.rounds = r, append(client.rounds, r)
}

func (w *world) noteAnswer(signer *process, s signature) {
	a := answer{signer: s.signer}
	if signer.isHonest() {
		w.noteRound(signer, s.proposal, s.base) // a sole member sends its proposal to nobody
		a.value = signer.lastSigned
	}
	r := w.truth.rounds[s.proposal]
	if r != nil && r.client.isUp() && r.base.Covers(changesIn(r.client.peer.Status().Learnt)) {
		r.answers = append(r.answers, a)
	}
}

func (w *world) checkReadQuorum(o *operation) {
	answersByBase := map[protocol.Hash][]answer{}
	for _, r := range slices.Backward(o.client.rounds) {
		if r.step < o.called {
			break
		}
		contained := slices.DeleteFunc(slices.Clone(r.answers), func(a answer) bool { return !o.learnt.Covers(a.value) })
		base := r.base.Root()
		answersByBase[base] = append(answersByBase[base], contained...)
		if w.includesQuorum(r.base, trie.Trie{}, answersByBase[base]) {
			return
		}
	}
	w.violate(freshness, fmt.Sprintf("%s does not contain fresh answers from a quorum of the members that its peer knew", o))
}

// includesQuorum reports whether some of the answers are a quorum for the changes in their union, which has at least these pending.
func (w *world) includesQuorum(base, pending trie.Trie, answers []answer) bool {
	allowed, signers := base.Union(pending), replicaSet{}
	var wider []trie.Trie
	for _, a := range answers {
		if more := changesIn(a.value).Minus(allowed); more.Size() == 0 {
			signers[a.signer] = true
		} else if !slices.ContainsFunc(wider, sameAs(more)) {
			wider = append(wider, more)
		}
	}
	return w.holdsEverySubset(w.configurationOf(base), w.changesOf(pending), signers) ||
		slices.ContainsFunc(wider, func(more trie.Trie) bool { return w.includesQuorum(base, pending.Union(more), answers) })
}
