package trie

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// Store holds the branches of a [Shelf].
type Store interface {
	// Load returns nil for a name that was never saved.
	Load(name []byte) []byte
	Save(name, branch []byte)
	// Fail reports a damaged store. All that the shelf's tries answer from then on is void.
	Fail(error)
}

// Shelf keeps tries in a store, and only their branches in use in memory. That
// changes nothing in what a trie answers, but all use of one that has shelved
// branches, other than Root and Size, must be on the goroutine that owns the shelf.
type Shelf struct {
	store Store
	open  []*node // the shelved branches whose children are in memory
}

// NewShelf returns a shelf that starts with what store holds.
func NewShelf(store Store) *Shelf { return &Shelf{store: store} }

// Put saves what the shelf lacks of t, and appends to data the tag by which [Shelf.Take] finds it.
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
	if n.shelf == nil {
		const tagBytes = 8 + KeySize + 2 + len(Hash{})
		s.store.Save(n.name(), s.put(s.put(make([]byte, 0, 2*tagBytes), n.left), n.right))
		n.shelf, s.open = s, append(s.open, n)
	}
	return append(binary.BigEndian.AppendUint16(data, n.bit), n.hash[:]...)
}

// name starts with the height, so that a store meets new branches nearly in order.
func (n *node) name() []byte { return slices.Concat(n.first[:9], n.hash[:]) }

// Take reads a tag, and returns its trie without loading any of it.
func (s *Shelf) Take(r *layout.Reader) Trie {
	n := &node{size: r.Uint64(), first: new(Key), shelf: s}
	if n.size == 0 {
		return Trie{}
	}
	if r.Fill(n.first[:]); n.size == 1 {
		return Trie{newLeaf(*n.first)}
	}
	n.bit = min(uint16(r.Byte())<<8|uint16(r.Byte()), keyBits-1)
	r.Fill(n.hash[:])
	return Trie{n}
}

func (s *Shelf) load(n *node) {
	r := layout.NewReader(s.store.Load(n.name()))
	left, right := s.Take(r).root, s.Take(r).root
	if r.Finish() != nil || left == nil || right == nil || left.size+right.size != n.size || branchHash(n.bit, left.hash, right.hash) != n.hash {
		s.store.Fail(fmt.Errorf("the database is damaged: branch %.12s of a value is missing", n.hash))
		// Any two leaves let the walk under way come to an end.
		left, right = newLeaf(*n.first), newLeaf(*n.first)
	}
	n.left, n.right, s.open = left, right, append(s.open, n)
}

// Sweep drops from memory the branches unused since the last sweep, if more than most are there.
func (s *Shelf) Sweep(most int) {
	if len(s.open) <= most {
		return
	}
	s.open = slices.DeleteFunc(s.open, func(n *node) bool {
		if !n.used {
			n.left, n.right = nil, nil
		}
		n.used = false
		return n.left == nil
	})
}

// children is the only way down from a branch.
func (n *node) children() (left, right *node) {
	if n.shelf != nil {
		if n.used = true; n.left == nil {
			n.shelf.load(n)
		}
	}
	return n.left, n.right
}
