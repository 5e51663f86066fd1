package ledger

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Learn stores a valid certificate, with one key chain for each statement, and folds its
// value into the objects. The value must be new, and all its entries joined. The hints are
// certified values that it may contain. The caller then calls [History.IndexSigners].
func (l *Ledger) Learn(certificate signed.Certificate, chains []*signed.KeyChain, value trie.Trie, hints []signed.Hash) *Certified {
	c := &Certified{Certificate: certificate, Diff: l.Describe(value, hints), Value: value}
	for _, chain := range chains {
		l.chains.add(chain, value.Root())
	}
	l.store.put(c, l.positions.Size())
	wasForked, earlier := l.IsForked(), allRoots(l.heads)
	if l.settled.Size() > 0 && !slices.Contains(earlier, l.settled.Root()) {
		earlier = append(earlier, l.settled.Root()) // it may have been pushed out of the heads
	}
	learnt := l.add(c)
	if signed.HasGrants(l.genesis) {
		l.followRevocations(c, earlier)
	}
	l.news.Learnt = append(l.news.Learnt, learnt)

	if learnt.Fork {
		l.noteInJournal(Forked, value.Root())
	}
	l.settle()
	if learnt.Transition {
		l.noteInJournal(Reconfigured, value.Root())
	}
	if (wasForked || learnt.Fork) && !l.IsForked() {
		l.noteInJournal(Joined, l.learnt.Root())
	}
	l.storeHead()
	return c
}
