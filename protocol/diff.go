package protocol

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// Diff describes a value in a size that does not grow with history: it is the
// union of some certified values and some more entries.
type Diff struct {
	Anchors []Hash
	Keys    []trie.Key
}

// describe gives the shortest diff for value that is cheap to find. The hints
// are certified values that it may contain.
func (h *history) describe(value trie.Trie, hints []Hash) Diff {
	below, _ := h.around(h.places, place(value.Size(), Hash{}))
	candidates := append(slices.Clone(h.heads), below)
	for _, root := range hints {
		candidates = append(candidates, h.find(root))
	}
	var within []*certified
	for _, c := range candidates {
		if c != nil && value.Covers(c.value) {
			within = keepMaximal(within, c, wholeValue)
		}
	}
	anchors := rootsOf(within, wholeValue)
	anchored, _ := h.union(anchors)
	return Diff{anchors, value.Minus(anchored).Keys()}
}

// Open rebuilds the value that a diff describes, if the peer has learnt its
// anchors. The peer may lack the entries behind its keys.
func (p *Peer) Open(d Diff) (trie.Trie, bool) {
	anchored, _, known := p.openAnchors(d.Anchors)
	if !known {
		return trie.Trie{}, false
	}
	return p.extend(anchored, d.Keys)
}

// openAnchors joins the certified values that another peer named. It also fails if that peer can afford no more reads.
func (p *Peer) openAnchors(roots []Hash) (union trie.Trie, largest uint64, ok bool) {
	for _, root := range roots {
		if p.disk.mustStop() {
			return trie.Trie{}, 0, false
		}
		value, known := p.history.value(root)
		if !known {
			return trie.Trie{}, 0, false
		}
		union, largest = union.Union(value), max(largest, value.Size())
	}
	return union, largest, true
}

// extend reads the paths that the union will need first, since that cannot stop half-way.
func (p *Peer) extend(value trie.Trie, keys []trie.Key) (trie.Trie, bool) {
	for _, key := range keys {
		if value.Has(key); p.disk.mustStop() {
			return trie.Trie{}, false
		}
	}
	return value.Union(trie.Of(keys...)), true
}
