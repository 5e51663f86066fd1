package sim

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// A read must rest on a quorum that answered after it was called, and before the reader
// knew that configuration to be replaced. Only that holds against liars: removed
// replicas may have kept their keys, and would still be a quorum of the old members.

// round is a proposal of an honest client's.
type round struct {
	client  *process
	step    int64      // of the last call or return before it was sent
	base    trie.Trie  // the changes that the client knew to be certified
	signers replicaSet // who answered while it knew of no more
}

func (w *world) noteRound(client *process, proposal protocol.Hash, base []protocol.Hash) {
	if w.truth.rounds[proposal] != nil {
		return
	}
	value, _ := client.peer.Open(protocol.Diff{Anchors: base})
	r := &round{client: client, step: w.truth.step, base: trie.Of(changesIn(value).Keys()...), signers: replicaSet{}}
	w.truth.rounds[proposal], client.rounds = r, append(client.rounds, r)
}

func (w *world) noteAnswer(signer *process, s signature) {
	if signer.isHonest() {
		w.noteRound(signer, s.proposal, s.base) // a sole member sends its proposal to nobody
	}
	r := w.truth.rounds[s.proposal]
	if r != nil && r.client.isUp() && r.base.Covers(changesIn(r.client.peer.Status().Learnt)) {
		r.signers[s.signer] = true
	}
}

func (w *world) checkReadQuorum(o *operation) {
	signersByBase := map[protocol.Hash]replicaSet{}
	for _, r := range slices.Backward(o.client.rounds) {
		if r.step < o.called {
			break
		}
		signers := maps.Clone(r.signers)
		maps.Copy(signers, signersByBase[r.base.Root()])
		signersByBase[r.base.Root()] = signers
		if w.isQuorum(w.configurationOf(r.base), nil, signers) || len(w.configurationOf(r.base).members()) == 0 {
			return
		}
	}
	w.violate(freshness, fmt.Sprintf("%s has no fresh answers from a quorum of the members that its peer knew", o))
}
