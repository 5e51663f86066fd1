package protocol

import (
	"cmp"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// certified is a learnt certificate.
type certified struct {
	Decision
	value     trie.Trie
	newChains []*KeyChain // those that no earlier certificate needed
	relayed   bool
}

// place orders certificates by size, and so each one after all that it contains.
func place(size uint64, root Hash) trie.Key { return trie.NewKey(0, size, root) }

func (c *certified) place() trie.Key { return place(c.value.Size(), c.value.Root()) }

// history is the certificates that a peer has learnt, one for each value.
type history struct {
	byRoot  map[Hash]*certified
	ordered []*certified
	places  trie.Trie // of ordered, for two peers to find where they differ
	chains  map[chainID]*KeyChain

	learnt trie.Trie    // the union of all values
	heads  []*certified // those that no other contains: one, except after a fork

	transitions map[Hash]*certified // the first to show each configuration, by its root
	bases       []*certified        // the transitions whose configuration no other contains
}

func newHistory() history {
	return history{byRoot: map[Hash]*certified{}, chains: map[chainID]*KeyChain{}, transitions: map[Hash]*certified{}}
}

// value returns a certified value. The genesis certifies the empty one.
func (h *history) value(root Hash) (trie.Trie, bool) {
	if c, ok := h.byRoot[root]; ok {
		return c.value, true
	}
	return trie.Trie{}, root == Hash{}
}

func (h *history) has(root Hash) bool {
	_, ok := h.value(root)
	return ok
}

func (h *history) shown(root Hash) (trie.Trie, bool) {
	if c, ok := h.transitions[root]; ok {
		return changesOf(c.value), true
	}
	return trie.Trie{}, false
}

// union joins certified values, and fails if one is unknown.
func (h *history) union(roots []Hash) (union trie.Trie, ok bool) {
	for _, root := range roots {
		value, ok := h.value(root)
		if !ok {
			return trie.Trie{}, false
		}
		union = union.Union(value)
	}
	return union, true
}

// search returns the index of the first certificate at or after a place.
func (h *history) search(at trie.Key) int {
	i, _ := slices.BinarySearchFunc(h.ordered, at, func(c *certified, at trie.Key) int { return c.place().Compare(at) })
	return i
}

func (h *history) add(c *certified) Learnt {
	learnt := Learnt{Value: c.value}
	i := h.search(c.place())
	learnt.Fork = i > 0 && !c.value.Covers(h.ordered[i-1].value) || i < len(h.ordered) && !h.ordered[i].value.Covers(c.value)
	h.ordered = slices.Insert(h.ordered, i, c)
	h.byRoot[c.value.Root()] = c
	h.places = h.places.Union(trie.Of(c.place()))
	h.learnt = h.learnt.Union(c.value)
	h.heads = keepMaximal(h.heads, c, wholeValue)

	if changes := changesOf(c.value); changes.Size() > 0 && h.transitions[changes.Root()] == nil {
		learnt.Transition = true
		h.transitions[changes.Root()] = c
		h.bases = keepMaximal(h.bases, c, changesOf)
	}
	return learnt
}

func wholeValue(value trie.Trie) trie.Trie { return value }

// keepMaximal adds c to certificates of which none contains another's part, largest first.
func keepMaximal(list []*certified, c *certified, part func(trie.Trie) trie.Trie) []*certified {
	own := part(c.value)
	if slices.ContainsFunc(list, func(other *certified) bool { return part(other.value).Covers(own) }) {
		return list
	}
	list = append(slices.DeleteFunc(list, func(other *certified) bool { return own.Covers(part(other.value)) }), c)
	slices.SortStableFunc(list, func(a, b *certified) int { return cmp.Compare(b.value.Size(), a.value.Size()) })
	return list
}

func rootsOf(list []*certified, part func(trie.Trie) trie.Trie) []Hash {
	roots := []Hash{}
	for _, c := range list[:min(len(list), maxRoots)] {
		roots = append(roots, part(c.value).Root())
	}
	return sortedRoots(roots)
}

// base names the certified configuration by the values that show it.
func (h *history) base() []Hash { return rootsOf(h.bases, wholeValue) }

// parent names the same configuration by its changes, which every peer does alike.
func (h *history) parent() []Hash { return rootsOf(h.bases, changesOf) }

// covering returns a certified value that contains target.
func (h *history) covering(target trie.Trie) (trie.Trie, bool) {
	for _, head := range h.heads {
		if head.value.Covers(target) {
			return head.value, true
		}
	}
	return trie.Trie{}, target.Size() == 0
}

// top is the size of the largest certified value.
func (h *history) top() uint64 {
	if len(h.heads) == 0 {
		return 0
	}
	return h.heads[0].value.Size()
}

// describe gives the shortest diff for value that is cheap to find. The hints
// are certified values that it may contain.
func (h *history) describe(value trie.Trie, hints []Hash) Diff {
	candidates := slices.Clone(h.heads)
	if i := h.search(place(value.Size(), Hash{})); i > 0 {
		candidates = append(candidates, h.ordered[i-1])
	}
	for _, root := range hints {
		if c, ok := h.byRoot[root]; ok {
			candidates = append(candidates, c)
		}
	}
	var within []*certified
	for _, c := range candidates {
		if value.Covers(c.value) {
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
