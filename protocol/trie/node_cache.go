package trie

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// Store holds the branches of a [Shelf].
//
// Deprecated: only the node needs it.
type Store interface {
	// Load returns nil for a name that was never saved.
	Load(name []byte) []byte
	Save(name, branch []byte)
	// Fail reports a damaged store. From then on, the tries in it may give wrong answers.
	Fail(error)
}

// Shelf is a node cache: it saves tries in a store, and keeps in memory only the branches that
// are in use. That changes nothing in what a trie answers. But a walk may now load a branch, so
// a saved trie must be used only on the goroutine that owns the cache, apart from Root and Size.
//
// Deprecated: only the node needs it.
type Shelf struct {
	store  Store
	loaded []*node // the saved branches whose children are in memory
}

// NewShelf returns a cache over a store.
//
// Deprecated: only the node needs it.
func NewShelf(store Store) *Shelf { return &Shelf{store: store} }

// Put saves the branches of t that the store lacks, and appends to data the reference by which [Shelf.Take] finds it.
func (s *Shelf) Put(data []byte, t Trie) []byte {
	if t.root == nil {
		return binary.BigEndian.AppendUint64(data, 0)
	}
	return s.put(data, t.root)
}

func (s *Shelf) put(data []byte, n *node) []byte {
	data = append(binary.BigEndian.AppendUint64(data, n.size), n.first[:]...)
	if n.isLeaf() {
		return data
	}
	if n.cache == nil {
		const referenceBytes = 8 + KeySize + 2 + len(Hash{})
		s.store.Save(n.name(), s.put(s.put(make([]byte, 0, 2*referenceBytes), n.left), n.right))
		n.cache, s.loaded = s, append(s.loaded, n)
	}
	return append(binary.BigEndian.AppendUint16(data, n.bit), n.hash[:]...)
}

// name starts with the height, so that new branches reach the store nearly in the order of their names.
func (n *node) name() []byte { return slices.Concat(n.first[:9], n.hash[:]) }

// Take reads a reference, and returns its trie without loading any of it.
func (s *Shelf) Take(r *layout.Reader) Trie {
	n := &node{size: r.Uint64(), first: new(Key), cache: s}
	if n.size == 0 {
		return Trie{}
	}
	r.Fill(n.first[:])
	if n.size == 1 {
		return Trie{newLeaf(*n.first)}
	}
	n.bit = min(uint16(r.Byte())<<8|uint16(r.Byte()), keyBits-1)
	r.Fill(n.hash[:])
	return Trie{n}
}

func (s *Shelf) load(n *node) {
	r := layout.NewReader(s.store.Load(n.name()))
	left, right := s.Take(r).root, s.Take(r).root
	if r.Finish() != nil || !n.isParentOf(left, right) {
		s.store.Fail(fmt.Errorf("the database is damaged: branch %.12s of a value is missing", n.hash))
		// Any two leaves let the walk under way come to an end.
		left, right = newLeaf(*n.first), newLeaf(*n.first)
	}
	n.left, n.right, s.loaded = left, right, append(s.loaded, n)
}

func (n *node) isParentOf(left, right *node) bool {
	return left != nil && right != nil &&
		*left.first == *n.first && left.size+right.size == n.size && branchHash(n.bit, left.hash, right.hash) == n.hash
}

// Sweep drops from memory the branches unused since the last sweep, if it holds more than most.
func (s *Shelf) Sweep(most int) {
	if len(s.loaded) <= most {
		return
	}
	s.loaded = slices.DeleteFunc(s.loaded, func(n *node) bool {
		if !n.used {
			n.left, n.right = nil, nil
		}
		n.used = false
		return n.left == nil
	})
}

// children is the only way down from a branch.
func (n *node) children() (left, right *node) {
	if n.cache != nil {
		n.used = true
		if n.left == nil {
			n.cache.load(n)
		}
	}
	return n.left, n.right
}
