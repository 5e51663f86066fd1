// Package trie is an immutable set of keys, held as a binary Merkle Patricia
// trie. Equal sets have equal roots whatever the order of insertion, and an
// operation on two sets costs the size of their difference.
package trie

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"slices"
)

// Trie is a set of keys. The zero value is the empty set.
type Trie struct{ root *node }

type node struct {
	hash        Hash
	left, right *node
	first       *Key // the least key below, which carries the shared prefix
	size        uint64
	bit         uint16 // where the children part; keyBits in a leaf
}

func newLeaf(key Key) *node {
	return &node{hash: leafHash(key), first: &key, size: 1, bit: keyBits}
}

func newBranch(bit uint16, left, right *node) *node {
	return &node{
		hash: branchHash(bit, left.hash, right.hash),
		left: left, right: right, first: left.first, size: left.size + right.size, bit: bit,
	}
}

func leafHash(key Key) Hash {
	var input [1 + KeySize]byte
	copy(input[1:], key[:])
	return sha256.Sum256(input[:])
}

func branchHash(bit uint16, left, right Hash) Hash {
	input := [3 + 2*len(left)]byte{1}
	binary.BigEndian.PutUint16(input[1:], bit)
	copy(input[3:], left[:])
	copy(input[3+len(left):], right[:])
	return sha256.Sum256(input[:])
}

func (n *node) isLeaf() bool { return n.bit == keyBits }

func (n *node) child(towards *Key) *node {
	if towards.isSet(n.bit) {
		return n.right
	}
	return n.left
}

// with gives the branch n with other children, either of which may be empty.
func (n *node) with(left, right *node) *node {
	switch {
	case left == nil:
		return right
	case right == nil:
		return left
	case left == n.left && right == n.right:
		return n
	}
	return newBranch(n.bit, left, right)
}

// Of returns the set of the given keys.
func Of(keys ...Key) Trie {
	sorted := slices.Clone(keys)
	slices.SortFunc(sorted, Key.Compare)
	return Trie{build(slices.Compact(sorted))}
}

func build(sorted []Key) *node {
	switch len(sorted) {
	case 0:
		return nil
	case 1:
		return newLeaf(sorted[0])
	}
	bit := firstDifference(&sorted[0], &sorted[len(sorted)-1])
	split := slices.IndexFunc(sorted, func(key Key) bool { return key.isSet(bit) })
	return newBranch(bit, build(sorted[:split]), build(sorted[split:]))
}

// Root summarises the set. The empty set's root is all zeros.
func (t Trie) Root() Hash {
	if t.root == nil {
		return Hash{}
	}
	return t.root.hash
}

// Size counts the keys.
func (t Trie) Size() uint64 {
	if t.root == nil {
		return 0
	}
	return t.root.size
}

// Has reports whether key is in the set.
func (t Trie) Has(key Key) bool {
	n := t.root
	for n != nil && !n.isLeaf() {
		n = n.child(&key)
	}
	return n != nil && *n.first == key
}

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
	return n.left.walk(yield) && n.right.walk(yield)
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
	case limit.isSet(n.bit):
		return n.with(n.left, n.right.below(limit))
	}
	return n.left.below(limit)
}
