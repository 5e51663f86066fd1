package ledger

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A transition is the smallest certificate that a peer has learnt with a given set of changes.
// Transitions stay in memory, since every round and every change names some.

// addTransition reports whether c is the first to show its configuration.
func (h *History) addTransition(c *Certified) bool {
	changes := signed.ChangesOf(c.Value)
	known := h.transitions[changes.Root()]
	if changes.Size() == 0 || known != nil && byPosition(known, c) <= 0 {
		return false
	}
	h.transitions[changes.Root()] = c
	h.bases = slices.DeleteFunc(h.bases, func(base *Certified) bool { return base == known })
	h.bases = keepMaximal(h.bases, c, signed.ChangesOf)
	return known == nil
}

// findSmallestBases is for a restart point of release 1, which has the first certificate that it learnt of each configuration.
func (h *History) findSmallestBases() {
	for _, base := range slices.Clone(h.bases) {
		for c := base; c != nil && signed.ChangesOf(c.Value).Root() == signed.ChangesOf(base.Value).Root(); {
			h.addTransition(c)
			c, _ = h.around(h.positions, c.position())
		}
	}
}

// Base names the certified configuration by the values that show it, as a proposal does.
// Statements combine only on equal bases. Peers that have learnt the same certificates have the same one.
func (h *History) Base() []signed.Hash { return rootsOf(h.bases, wholeValue) }

// Parent names the same configuration by its changes, as a new change does. That is alike on every peer.
func (h *History) Parent() []signed.Hash { return rootsOf(h.bases, signed.ChangesOf) }

// IsParentWhole is false if the configuration has forked into more branches than [History.Parent] can name.
func (h *History) IsParentWhole() bool { return len(h.bases) <= signed.MaxRoots }

// CertifiedChanges returns the certified set of changes that has this root.
func (h *History) CertifiedChanges(root signed.Hash) (trie.Trie, bool) {
	if c, ok := h.transitions[root]; ok {
		return signed.ChangesOf(c.Value), true
	}
	return trie.Trie{}, false
}

// IsMinimalParent reports whether none of these certified configurations contains another.
func (h *History) IsMinimalParent(parent []signed.Hash) bool {
	var maximal []*Certified
	for _, root := range parent {
		maximal = keepMaximal(maximal, h.transitions[root], signed.ChangesOf)
	}
	return len(maximal) == len(parent)
}
