package keys

import (
	"math/bits"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"golang.org/x/crypto/blake2b"
)

// seed is the secret from which a node of a sum tree, and all below it, grows.
type seed [32]byte

// The labels under which a seed derives others.
const (
	leftChild  = 0x01
	rightChild = 0x02
	lowerTree  = 0x03
)

func (s *seed) derive(label byte) seed {
	var input [1 + len(s)]byte
	defer clear(input[:])
	input[0] = label
	copy(input[1:], s[:])
	return blake2b.Sum256(input[:])
}

func (s *seed) erase() { clear(s[:]) }

// leafKey returns the seed's Ed25519 public key. Leaves avoid crypto/ed25519, which keeps each expanded key in a cache that we could not erase.
func (s *seed) leafKey() PublicKey {
	private := ed25519.NewKeyFromSeed(s[:])
	defer clear(private)
	return PublicKey(private[ed25519.SeedSize:])
}

func (s *seed) sign(public PublicKey, message []byte) Signature {
	var private [ed25519.PrivateKeySize]byte
	defer clear(private[:])
	copy(private[:], s[:])
	copy(private[ed25519.SeedSize:], public[:])
	return Signature(ed25519.Sign(private[:], message))
}

func parentKey(left, right PublicKey) PublicKey {
	var pair [2 * len(left)]byte
	copy(pair[:], left[:])
	copy(pair[len(left):], right[:])
	return blake2b.Sum256(pair[:])
}

// subtreeKey returns the public key of the tree of this height that grows from s, and keeps none of its secrets.
func subtreeKey(s *seed, height int) PublicKey {
	if height == 0 {
		return s.leafKey()
	}
	left, right := s.derive(leftChild), s.derive(rightChild)
	defer left.erase()
	defer right.erase()
	return parentKey(subtreeKey(&left, height-1), subtreeKey(&right, height-1))
}

// branch is one node on the path from a sum tree's current leaf to its root.
type branch struct {
	rightSeed   seed // zero once the path has turned right here
	left, right PublicKey
}

// sumTree is the sum composition of Malkin, Micciancio and Miner, laid out as
// Cardano lays it out. It holds the secrets of its current and later leaves.
type sumTree struct {
	leaf  seed
	path  []branch // path[h-1] is at height h
	index uint32
}

func turnsRight(index uint32, height int) bool { return index>>(height-1)&1 == 1 }

// newSumTree grows a tree from s, which it erases, with its current leaf at index.
func newSumTree(s *seed, depth int, index uint32) *sumTree {
	t := &sumTree{path: make([]branch, depth), index: index}
	t.grow(s, depth)
	return t
}

// grow fills the path at and below height from s, which it erases.
func (t *sumTree) grow(s *seed, height int) PublicKey {
	defer s.erase()
	if height == 0 {
		t.leaf = *s
		return s.leafKey()
	}
	b := &t.path[height-1]
	left := s.derive(leftChild)
	defer left.erase()
	b.rightSeed = s.derive(rightChild)
	if turnsRight(t.index, height) {
		b.left = subtreeKey(&left, height-1)
		b.right = t.grow(&b.rightSeed, height-1)
	} else {
		b.left = t.grow(&left, height-1)
		b.right = subtreeKey(&b.rightSeed, height-1)
	}
	return parentKey(b.left, b.right)
}

// jump moves to a later leaf, and overwrites every secret of the earlier ones.
func (t *sumTree) jump(index uint32) {
	height := bits.Len32(t.index ^ index)
	t.index = index
	t.grow(&t.path[height-1].rightSeed, height-1)
}

func (t *sumTree) root() PublicKey {
	top := &t.path[len(t.path)-1]
	return parentKey(top.left, top.right)
}

func (t *sumTree) leafKey() PublicKey {
	if turnsRight(t.index, 1) {
		return t.path[0].right
	}
	return t.path[0].left
}

// siblings lists the keys beside the path, from the leaf up.
func (t *sumTree) siblings() []PublicKey {
	beside := make([]PublicKey, len(t.path))
	for i := range t.path {
		beside[i] = t.path[i].right
		if turnsRight(t.index, i+1) {
			beside[i] = t.path[i].left
		}
	}
	return beside
}

// rootFromPath gives the root of the tree that has leaf at index.
func rootFromPath(leaf PublicKey, index uint32, siblings []PublicKey) PublicKey {
	key := leaf
	for i, sibling := range siblings {
		if turnsRight(index, i+1) {
			key = parentKey(sibling, key)
		} else {
			key = parentKey(key, sibling)
		}
	}
	return key
}

// fields lists the tree's secret key in its stored order.
func (t *sumTree) fields() [][]byte {
	fields := [][]byte{t.leaf[:]}
	for i := range t.path {
		b := &t.path[i]
		fields = append(fields, b.rightSeed[:], b.left[:], b.right[:])
	}
	return fields
}

func (t *sumTree) erase() {
	t.leaf.erase()
	clear(t.path)
}
