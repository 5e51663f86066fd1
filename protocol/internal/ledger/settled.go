package ledger

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Settled returns the value that the objects are the fold of. Where no grant can be revoked that is the learnt
// value. Elsewhere it is the latest learnt value that was certified as a whole, and that awaited no cut.
func (l *Ledger) Settled() trie.Trie { return l.settled }

// settle folds up to the learnt value, if it may.
func (l *Ledger) settle() {
	// The union of a fork can wake an entry that is dormant in each branch, and so in every cut.
	if signed.HasGrants(l.genesis) && (l.IsForked() || l.AwaitsCut()) {
		return
	}
	before, voidBefore := l.settled, l.void
	l.settled = l.learnt
	l.fold(before, l.settled)
	if l.void.Root() != voidBefore.Root() {
		l.disk.set(recordKey(recordVoid), l.store.tries.Put(nil, l.void))
	}
}

// SettledCovering returns a certified value that contains target, and with which an operation may finish.
func (l *Ledger) SettledCovering(target trie.Trie) (value trie.Trie, found bool) {
	if signed.HasGrants(l.genesis) {
		return l.settled, l.settled.Covers(target) && !l.IsForked() && !l.OwesCut()
	}
	if c := l.Covering(target); c != nil {
		return c.Value, true
	}
	return trie.Trie{}, target.Size() == 0 // the empty value needs no certificate
}

// Counts reports whether a data entry of the settled value has taken effect for good: it is neither dormant nor void.
func (l *Ledger) Counts(key trie.Key) bool {
	return key.Height() < l.settled.Size() && !l.void.Has(key)
}

// CountingAfter lists, in order, up to limit data entries that count, after a key.
func (l *Ledger) CountingAfter(after trie.Key, limit int) (keys []trie.Key) {
	data := signed.OfKind(withoutDormant(l.settled), signed.KindData).Minus(l.void)
	for rank := data.Rank(after); rank < data.Size() && len(keys) < limit; rank++ {
		if key := data.At(rank); key != after {
			keys = append(keys, key)
		}
	}
	return keys
}

// isVoid reports whether an entry's grant is revoked in the settled value, and no cut there holds the entry.
func (l *Ledger) isVoid(key trie.Key, grant *Grant) bool {
	r := l.settledRevocation(grant)
	if r == nil {
		return false
	}
	_, held := l.cutHolding(r, key)
	return !held
}

func (l *Ledger) settledRevocation(grant *Grant) *revocation {
	if r := l.rights.revocations[grant.revocation]; r != nil && l.settled.Has(r.key) {
		return r
	}
	return nil
}

// cutHolding finds a settled cut that has an entry awake. Otherwise a writer could plant entries that wake after its expulsion.
func (l *Ledger) cutHolding(r *revocation, entry trie.Key) (cut trie.Key, found bool) {
	cuts := l.cutsIn(l.settled, r)
	i := slices.IndexFunc(cuts, func(key trie.Key) bool { return withoutDormant(l.valueOf(l.rights.cuts[key].Root)).Has(entry) })
	if i < 0 {
		return trie.Key{}, false
	}
	return cuts[i], true
}

// voidInCuts returns the void entries that lie in the values of some cuts, and so may count now.
func (l *Ledger) voidInCuts(cuts trie.Trie) (entries trie.Trie) {
	for key := range cuts.All() {
		outside := l.void.Minus(l.valueOf(l.rights.cuts[key].Root))
		entries = entries.Union(l.void.Minus(outside))
	}
	return entries
}

func (l *Ledger) restoreSettled(head Head) error {
	l.settled = l.learnt
	if signed.HasGrants(l.genesis) && (l.IsForked() || l.AwaitsCut()) {
		l.settled, _ = l.Value(head.Root)
	}
	stored := l.disk.get(recordKey(recordVoid))
	if stored == nil {
		return nil
	}
	r := layout.NewReader(stored)
	l.void = l.store.tries.Take(r)
	if err := r.Finish(); err != nil {
		return damaged("the record of the void entries: %w", err)
	}
	return nil
}
