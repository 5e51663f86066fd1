package protocol

import (
	"cmp"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// certified is a learnt certificate, with its value opened.
type certified struct {
	Decision
	value   trie.Trie
	replay  uint64 // what opening it again would cost, in keys and certificates
	relayed bool
}

// place orders certificates by size, and so each one after all that it contains.
func place(size uint64, root Hash) trie.Key { return trie.NewKey(0, size, root) }

func (d Decision) place() trie.Key { return place(d.Certificate[0].Size, d.Certificate[0].Root) }

// maxForksKept is for people to look at. Nothing else rests on them.
const maxForksKept = 4

// history is the certificates that a peer has learnt, one for each value. What
// it holds in memory grows with the changes of members, and not with the data.
type history struct {
	files
	places trie.Trie               // of all certificates
	signed map[ReplicaID]trie.Trie // the places of those that each replica signed

	chains       map[chainID]*KeyChain
	introducedBy map[chainID]Hash // the value whose certificate was the first to need it, since the peer started

	learnt trie.Trie    // the union of all values
	heads  []*certified // those that no other contains: one, except after a fork
	forks  []Hash       // the latest values that were incomparable with another

	transitions map[Hash]*certified // the first to show each configuration, by its root
	bases       []*certified        // the transitions whose configuration no other contains
}

func newHistory(f files) history {
	return history{
		files: f, signed: map[ReplicaID]trie.Trie{}, transitions: map[Hash]*certified{},
		chains: map[chainID]*KeyChain{}, introducedBy: map[chainID]Hash{},
	}
}

// value returns a certified value. The genesis certifies the empty one.
func (h *history) value(root Hash) (trie.Trie, bool) {
	if c := h.find(root); c != nil {
		return c.value, true
	}
	return trie.Trie{}, root == Hash{}
}

// has reports whether the value that s is on is certified.
func (h *history) has(s *Statement) bool {
	return s.Root == Hash{} || h.places.Has(place(s.Size, s.Root))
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

// around returns the last certificate before a place and the first from it on, among some places. Either may be nil.
func (h *history) around(places trie.Trie, at trie.Key) (before, after *certified) {
	rank := places.Rank(at)
	if rank > 0 {
		before = h.need(places.At(rank - 1).ID())
	}
	if rank < places.Size() {
		after = h.need(places.At(rank).ID())
	}
	return before, after
}

func (h *history) add(c *certified) Learnt {
	before, after := h.around(h.places, c.place())
	learnt := Learnt{Value: c.value, Fork: before != nil && !c.value.Covers(before.value) || after != nil && !after.value.Covers(c.value)}
	if learnt.Fork {
		h.forks = append(h.forks[max(len(h.forks)+1-maxForksKept, 0):], c.value.Root())
	}
	h.places = h.places.Union(trie.Of(c.place()))
	h.learnt = h.learnt.Union(c.value)
	h.heads = keepMaximal(h.heads, c, wholeValue)
	learnt.Transition = h.addTransition(c)
	return learnt
}

// addTransition reports whether c is the first to show its configuration.
func (h *history) addTransition(c *certified) bool {
	changes := changesOf(c.value)
	if changes.Size() == 0 || h.transitions[changes.Root()] != nil {
		return false
	}
	h.transitions[changes.Root()] = c
	h.bases = keepMaximal(h.bases, c, changesOf)
	return true
}

// addSigners comes after each statement of c was compared with its signer's others.
func (h *history) addSigners(c *certified) {
	at := trie.Of(c.place())
	for i := range c.Certificate {
		signer := c.Certificate[i].Replica
		h.signed[signer] = h.signed[signer].Union(at)
	}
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

// covering returns a certificate whose value contains target, or nil.
func (h *history) covering(target trie.Trie) *certified {
	for _, head := range h.heads {
		if head.value.Covers(target) {
			return head
		}
	}
	return nil
}

// top is the size of the largest certified value.
func (h *history) top() uint64 {
	if len(h.heads) == 0 {
		return 0
	}
	return h.heads[0].value.Size()
}
