package ledger

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Describe gives the shortest diff for value that is cheap to find. The hints
// are certified values that it may contain.
func (h *History) Describe(value trie.Trie, hints []signed.Hash) signed.Diff {
	anchors, rest := h.anchor(value, hints)
	return signed.Diff{Anchors: anchors, Keys: rest.Keys()}
}

// DescribeSigned is [History.Describe] for the value of a statement. If that takes too many keys, it gives only the outline.
func (l *Ledger) DescribeSigned(value trie.Trie) signed.Diff {
	anchors, rest := l.anchor(value, nil)
	if rest.Size() > uint64(l.limits.DiffKeys) {
		return signed.Outline(value.Root())
	}
	return signed.Diff{Anchors: anchors, Keys: rest.Keys()}
}

// CertifiedDiff returns the diff with which a certified value is stored, and an empty one for any other root.
func (h *History) CertifiedDiff(root signed.Hash) signed.Diff {
	if c := h.store.find(root); c != nil {
		return c.Diff
	}
	return signed.Diff{}
}

// anchor splits a value into certified values and the rest.
func (h *History) anchor(value trie.Trie, hints []signed.Hash) (anchors []signed.Hash, rest trie.Trie) {
	nextSmaller, _ := h.around(h.positions, FirstPosition(value.Size()))
	candidates := append(slices.Clone(h.heads), nextSmaller)
	for _, root := range hints {
		candidates = append(candidates, h.store.find(root))
	}
	var within []*Certified
	for _, c := range candidates {
		if c != nil && value.Covers(c.Value) {
			within = keepMaximal(within, c, wholeValue)
		}
	}
	anchors = rootsOf(within, wholeValue)
	anchored, _ := h.Union(anchors)
	return anchors, value.Minus(anchored)
}

// Rebuild returns the value that another peer's diff describes. It fails if an anchor is
// not learnt, or if the reads go over budget. The peer may lack the entries behind the keys.
func (l *Ledger) Rebuild(d signed.Diff) (trie.Trie, bool) {
	anchored, _, known := l.RebuildAnchors(d.Anchors)
	if !known {
		return trie.Trie{}, false
	}
	return l.Extend(anchored, d.Keys)
}

// RebuildSigned is [Ledger.Rebuild] for the value of a statement. It also understands the outline of the joined value.
func (l *Ledger) RebuildSigned(d signed.Diff) (trie.Trie, bool) {
	if signed.IsOutline(d, l.joined.Root()) {
		return l.joined, true
	}
	return l.Rebuild(d)
}

// RebuildAnchors is the first half of [Ledger.Rebuild]. It also returns the size of the largest anchor.
func (l *Ledger) RebuildAnchors(roots []signed.Hash) (union trie.Trie, largest uint64, ok bool) {
	for _, root := range roots {
		if l.IsOverBudget() {
			return trie.Trie{}, 0, false
		}
		value, known := l.Value(root)
		if !known {
			return trie.Trie{}, 0, false
		}
		union, largest = union.Union(value), max(largest, value.Size())
	}
	return union, largest, true
}

// Extend is the second half of [Ledger.Rebuild]: it adds keys to a value.
func (l *Ledger) Extend(value trie.Trie, keys []trie.Key) (trie.Trie, bool) {
	// A union cannot stop half-way, so load the paths that it will need first, one at a time.
	for _, key := range keys {
		value.Has(key)
		if l.IsOverBudget() {
			return trie.Trie{}, false
		}
	}
	return value.Union(trie.Of(keys...)), true
}
