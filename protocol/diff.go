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
	anchored, ok := p.history.union(d.Anchors)
	if !ok {
		return trie.Trie{}, false
	}
	return anchored.Union(trie.Of(d.Keys...)), true
}
