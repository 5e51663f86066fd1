// Package trie is an immutable set of keys, held as a binary Merkle Patricia
// trie. Equal sets have equal roots whatever the order of insertion, and an
// operation on two sets costs the size of their difference.
package trie

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

// Trie is a set of keys. The zero value is the empty set.
type Trie struct{ root *node }

type node struct {
	hash        Hash
	left, right *node // nil in a leaf, and in a stored branch whose children are not in memory
	first       *Key  // the least key below, which carries the shared prefix
	size        uint64
	bit         uint16 // where the children part; keyBits in a leaf
	used        bool   // since its cache's last sweep
	cache       *Shelf // that has stored the branch, if any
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
	left, right := n.children()
	if towards.isSet(n.bit) {
		return right
	}
	return left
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
	// Comparing prefixes on the way keeps the search for an absent key out of shelved subtrees.
	for n != nil && !n.isLeaf() && (n.left != nil || firstDifference(n.first, &key) >= n.bit) {
		n = n.child(&key)
	}
	return n != nil && *n.first == key
}
