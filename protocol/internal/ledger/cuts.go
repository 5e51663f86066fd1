package ledger

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A lattice has no before and after, and a revoked writer can claim any height. So the network agrees on where
// that writer's history ends: a cut names a certified value, and the writer's entries in it are those that count.
//
// A revocation is settled once it has a cut whose value holds it. That value contains every write that was
// acknowledged without the revocation, unless there was a fork. For each branch that it does not contain, the peer
// owes another cut. Until it has them all the peer folds nothing further, so that no fold is ever undone.

// ErrCutUnknown means that a cut rests on certificates that the peer lacks, or that nobody has.
var ErrCutUnknown = errors.New("this peer has not learnt what the cut rests on")

// revocation is a joined revocation, and what the certificates say of it.
type revocation struct {
	signed.Revocation
	key  trie.Key
	cuts trie.Trie // the joined ones

	// Both lists name certified values, and are stored.
	holders []signed.Hash // the least that hold it, smallest first: one, unless it was certified on several branches
	lacking []signed.Hash // the greatest that lack it, and that no certified cut covers yet
}

// valueOf is for a value that is known to be certified.
func (l *Ledger) valueOf(root signed.Hash) trie.Trie {
	if c := l.store.get(root); c != nil {
		return c.Value
	}
	return trie.Trie{}
}

// cutsIn lists a value's cuts for a revocation.
func (l *Ledger) cutsIn(value trie.Trie, r *revocation) []trie.Key {
	return slices.DeleteFunc(r.cuts.Keys(), func(key trie.Key) bool { return !value.Has(key) })
}

// hasCut reports whether a value has a cut for a revocation whose own value passes a test.
func (l *Ledger) hasCut(value trie.Trie, r *revocation, test func(cutValue trie.Trie) bool) bool {
	return slices.ContainsFunc(l.cutsIn(value, r), func(key trie.Key) bool { return test(l.valueOf(l.rights.cuts[key].Root)) })
}

func (l *Ledger) isSettledIn(value trie.Trie, r *revocation) bool {
	return l.hasCut(value, r, func(cutValue trie.Trie) bool { return cutValue.Has(r.key) })
}

func (l *Ledger) isCoveredIn(value trie.Trie, r *revocation, branch signed.Hash) bool {
	return l.hasCut(value, r, func(cutValue trie.Trie) bool { return cutValue.Covers(l.valueOf(branch)) })
}

// CheckCut says why a cut is not admissible. After [ErrCutUnknown] it may yet become so.
func (l *Ledger) CheckCut(cut *signed.Cut) error {
	r, c := l.revocationOf(cut.Revocation), l.store.find(cut.Root)
	switch {
	case r == nil || c == nil:
		return ErrCutUnknown
	case c.Value.Size() != cut.Size:
		return errors.New("a cut misstates the size of its value")
	case !c.Value.Has(r.key):
		// Any value that holds the revocation contains one of the least, so those are all the witnesses that a fork needs.
		isOnFork := slices.ContainsFunc(r.holders, func(holder signed.Hash) bool { return !l.valueOf(holder).Covers(c.Value) })
		if !isOnFork {
			return ErrCutUnknown
		}
	case len(l.cutsIn(c.Value, r)) > 0:
		// Otherwise the writer could go on for ever, by cutting at ever later values.
		return errors.New("a cut names a value that has a cut for its revocation already")
	}
	return nil
}

// DueCuts lists the cuts that the learnt value waits for, and that no joined cut stands for.
func (l *Ledger) DueCuts() (due []signed.Cut) {
	for key := range l.unsettled.All() {
		r := l.rights.revocations[key]
		var roots []signed.Hash
		switch {
		case l.isSettledIn(l.learnt, r):
			roots = slices.DeleteFunc(slices.Clone(r.lacking), func(branch signed.Hash) bool { return l.isCoveredIn(l.joined, r, branch) })
		case !l.isSettledIn(l.joined, r):
			isUncut := func(holder signed.Hash) bool { return len(l.cutsIn(l.valueOf(holder), r)) == 0 }
			if i := slices.IndexFunc(r.holders, isUncut); i >= 0 {
				roots = r.holders[i : i+1]
			}
		}
		for _, root := range roots {
			due = append(due, signed.Cut{Revocation: r.Revocation, Root: root, Size: l.valueOf(root).Size()})
		}
	}
	return due
}

// AwaitsCut reports whether a learnt revocation is unsettled, or the peer owes a cut for one.
func (l *Ledger) AwaitsCut() bool { return l.unsettled.Size() > 0 }

// OwesCut reports whether the peer holds a branch that lacked a settled revocation, and no certified cut covers it.
func (l *Ledger) OwesCut() bool {
	return slices.ContainsFunc(l.unsettled.Keys(), func(key trie.Key) bool { return l.isSettledIn(l.learnt, l.rights.revocations[key]) })
}

// followRevocations takes a new certificate, and the greatest certified values before it.
func (l *Ledger) followRevocations(c *Certified, earlier []signed.Hash) {
	root := c.Value.Root()
	// A revocation that is not among the diff's keys is in a smaller certified value too.
	for _, key := range c.Diff.Keys {
		if key.Kind() != signed.KindRevocation {
			continue
		}
		r := l.rights.revocations[key]
		if len(r.holders) == 0 {
			r.lacking = slices.Clone(earlier)
		}
		r.holders = l.addExtreme(r.holders, root, trie.Trie.Covers)
		l.unsettled = l.unsettled.Union(trie.Of(key))
	}
	if c.Value.Size() < l.learnt.Size() {
		for key := range signed.OfKind(l.learnt.Minus(c.Value), signed.KindRevocation).All() {
			r := l.rights.revocations[key]
			r.lacking = l.addExtreme(r.lacking, root, func(value, other trie.Trie) bool { return other.Covers(value) })
			l.unsettled = l.unsettled.Union(trie.Of(key))
		}
	}
	for _, key := range l.unsettled.Keys() {
		r := l.rights.revocations[key]
		r.lacking = slices.DeleteFunc(r.lacking, func(branch signed.Hash) bool { return l.isCoveredIn(l.learnt, r, branch) })
		l.storeRevocation(r)
		if !l.needsCut(r) {
			l.unsettled = l.unsettled.Minus(trie.Of(key))
		}
	}
}

func (l *Ledger) needsCut(r *revocation) bool {
	return len(r.lacking) > 0 || !l.isSettledIn(l.learnt, r)
}

// addExtreme adds a value to a list in which none gives way to another, and keeps it so, in the order of positions.
// Only a quorum of liars can reach the limit, and the values that are in the list by then stay.
func (l *Ledger) addExtreme(list []signed.Hash, root signed.Hash, givesWay func(value, other trie.Trie) bool) []signed.Hash {
	value := l.valueOf(root)
	if slices.ContainsFunc(list, func(other signed.Hash) bool { return givesWay(value, l.valueOf(other)) }) {
		return list
	}
	list = slices.DeleteFunc(list, func(other signed.Hash) bool { return givesWay(l.valueOf(other), value) })
	if len(list) <= maxHeads {
		list = append(list, root)
	}
	position := func(root signed.Hash) trie.Key { return trie.NewKey(0, l.valueOf(root).Size(), root) }
	slices.SortFunc(list, func(a, b signed.Hash) int { return position(a).Compare(position(b)) })
	return list
}

func (l *Ledger) storeRevocation(r *revocation) {
	var data []byte
	for _, list := range [][]signed.Hash{r.holders, r.lacking} {
		data = signed.AppendHashes(binary.BigEndian.AppendUint32(data, uint32(len(list))), list)
	}
	l.disk.set(recordKey(recordRevocation, r.key[:]), data)
}

func (l *Ledger) restoreRevocations() error {
	for key := range signed.OfKind(l.learnt, signed.KindRevocation).All() {
		r, stored := l.rights.revocations[key], layout.NewReader(l.disk.get(recordKey(recordRevocation, key[:])))
		if r == nil {
			return damaged("the certified revocation %s is missing", signed.Short(key.ID()))
		}
		r.holders, r.lacking = readHashes(stored), readHashes(stored)
		if err := stored.Finish(); err != nil {
			return damaged("the record of revocation %s: %w", signed.Short(key.ID()), err)
		}
		if l.needsCut(r) {
			l.unsettled = l.unsettled.Union(trie.Of(key))
		}
	}
	return nil
}
