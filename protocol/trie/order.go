package trie

import (
	"bytes"
	"iter"
	"slices"
)

// All yields the keys in order.
func (t Trie) All() iter.Seq[Key] {
	return func(yield func(Key) bool) { t.root.walk(yield) }
}

func (n *node) walk(yield func(Key) bool) bool {
	switch {
	case n == nil:
		return true
	case n.isLeaf():
		return yield(*n.first)
	}
	left, right := n.children()
	return left.walk(yield) && right.walk(yield)
}

// Keys lists the keys in order.
func (t Trie) Keys() []Key {
	return slices.AppendSeq(make([]Key, 0, t.Size()), t.All())
}

// Below returns the keys that are less than limit.
func (t Trie) Below(limit Key) Trie { return Trie{t.root.below(&limit)} }

func (n *node) below(limit *Key) *node {
	switch {
	case n == nil || bytes.Compare(n.first[:], limit[:]) >= 0:
		return nil
	case firstDifference(n.first, limit) < n.bit:
		return n
	}
	left, right := n.children()
	if limit.isSet(n.bit) {
		return n.with(left, right.below(limit))
	}
	return left.below(limit)
}

// Rank counts the keys that are less than limit.
func (t Trie) Rank(limit Key) (rank uint64) {
	for n := t.root; n != nil && bytes.Compare(n.first[:], limit[:]) < 0; {
		if firstDifference(n.first, &limit) < n.bit {
			return rank + n.size
		}
		left, right := n.children()
		if limit.isSet(n.bit) {
			n, rank = right, rank+left.size
		} else {
			n = left
		}
	}
	return rank
}

// At returns the key of a rank, which must be below the size.
func (t Trie) At(rank uint64) Key {
	n := t.root
	for rank > 0 && !n.isLeaf() {
		left, right := n.children()
		if rank < left.size {
			n = left
		} else {
			n, rank = right, rank-left.size
		}
	}
	return *n.first
}
