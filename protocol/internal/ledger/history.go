package ledger

import (
	"cmp"
	"iter"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Certified is a learnt certificate, with its value.
type Certified struct {
	Certificate signed.Certificate
	Diff        signed.Diff // describes the value by certified values that were learnt before it
	Value       trie.Trie

	rebuildCost uint64 // of its value from the disk, in keys and certificates
}

// Decision returns the certificate as it travels.
func (c *Certified) Decision() signed.Decision {
	return signed.Decision{Certificate: c.Certificate, Value: c.Diff}
}

// Learnt is a certified value that the peer now holds whole.
type Learnt struct {
	Value      trie.Trie
	Transition bool // it is the first to show its configuration
	Fork       bool // it is incomparable with another one
}

// Position is where a value stands in the order of certificates, which all peers share: by
// size, and then by root. So each comes after all that it contains. A position is a trie key
// with the size as its height and the root as its ID, so that sets of positions are tries too.
func Position(s *signed.Statement) trie.Key { return trie.NewKey(0, s.Size, s.Root) }

// FirstPosition comes before every value of this size, and after every smaller one.
func FirstPosition(size uint64) trie.Key { return trie.NewKey(0, size, signed.Hash{}) }

func (c *Certified) position() trie.Key { return Position(&c.Certificate[0]) }

// maxForksKept bounds the forks that the history's graph shows. Nothing else rests on them.
const maxForksKept = 4

// maxHeads bounds the branches that stay in memory, since a quorum of liars can certify any number.
// One that is left out is still part of the learnt value, so the certificate that joins the fork contains it.
const maxHeads = 64

// History is the certificates that a peer has learnt, one for each value. What
// it holds in memory grows with the changes of members, and not with the data.
type History struct {
	store     certificateStore
	positions trie.Trie                      // of all certificates
	signedBy  map[signed.ReplicaID]trie.Trie // the positions of those that each replica signed

	learnt trie.Trie     // the union of all values
	heads  []*Certified  // those that no other contains, largest first: one, except after a fork
	forks  []signed.Hash // the latest values that were incomparable with another

	transitions map[signed.Hash]*Certified // the smallest to show each configuration, by the root of its changes
	bases       []*Certified               // the transitions whose configuration no other contains
}

func newHistory(disk *stagedDisk, span uint64) *History {
	return &History{
		store:       newCertificateStore(disk, span),
		signedBy:    map[signed.ReplicaID]trie.Trie{},
		transitions: map[signed.Hash]*Certified{},
	}
}

// Learnt returns the learnt value: the union of all certified values.
func (h *History) Learnt() trie.Trie { return h.learnt }

// Positions returns the [Position] of every certificate.
func (h *History) Positions() trie.Trie { return h.positions }

// Branches counts the certified values that no other contains, up to a limit.
func (h *History) Branches() int { return max(len(h.heads), 1) }

// IsForked reports whether a fork awaits its join.
func (h *History) IsForked() bool { return h.LargestSize() < h.learnt.Size() }

// LargestSize returns the size of the largest certified value.
func (h *History) LargestSize() uint64 {
	if len(h.heads) == 0 {
		return 0
	}
	return h.heads[0].Value.Size()
}

// IsCertified reports whether the value that s is on is certified. The genesis certifies the empty one.
func (h *History) IsCertified(s *signed.Statement) bool {
	return s.Root == signed.Hash{} || h.positions.Has(Position(s))
}

// IsValueCertified is [History.IsCertified] for a value.
func (h *History) IsValueCertified(value trie.Trie) bool {
	return h.IsCertified(&signed.Statement{Root: value.Root(), Size: value.Size()})
}

// InMemory returns the certificate of a value if it was used lately, and otherwise nil.
func (h *History) InMemory(root signed.Hash) *Certified { return h.store.cached(root) }

// Value returns the certified value that has this root.
func (h *History) Value(root signed.Hash) (trie.Trie, bool) {
	if c := h.store.find(root); c != nil {
		return c.Value, true
	}
	return trie.Trie{}, root == signed.Hash{}
}

// Union joins certified values, and fails if one is unknown.
func (h *History) Union(roots []signed.Hash) (union trie.Trie, ok bool) {
	for _, root := range roots {
		value, ok := h.Value(root)
		if !ok {
			return trie.Trie{}, false
		}
		union = union.Union(value)
	}
	return union, true
}

// Covering returns a certificate whose value contains target, or nil.
func (h *History) Covering(target trie.Trie) *Certified {
	for _, head := range h.heads {
		if head.Value.Covers(target) {
			return head
		}
	}
	return nil
}

// SignedAround returns two certificates that a replica signed: the largest below
// a size, and the smallest of at least that size. Either may be nil.
func (h *History) SignedAround(replica signed.ReplicaID, size uint64) (before, after *Certified) {
	return h.around(h.signedBy[replica], FirstPosition(size))
}

// around returns the last certificate before a position and the first from it on, among some positions.
func (h *History) around(positions trie.Trie, at trie.Key) (before, after *Certified) {
	rank := positions.Rank(at)
	if rank > 0 {
		before = h.store.get(positions.At(rank - 1).ID())
	}
	if rank < positions.Size() {
		after = h.store.get(positions.At(rank).ID())
	}
	return before, after
}

// Decisions yields the certificates in order, from one rank up to another. It does not rebuild their values.
func (h *History) Decisions(first, end uint64) iter.Seq[signed.Decision] {
	return func(yield func(signed.Decision) bool) {
		for rank := first; rank < end; rank++ {
			d, found := h.store.decision(h.positions.At(rank).ID())
			if !found || !yield(d) {
				return
			}
		}
	}
}

// add compares c with its neighbours by size only. While the values form a chain, that finds every fork.
func (h *History) add(c *Certified) Learnt {
	learnt := Learnt{Value: c.Value}
	before, after := h.around(h.positions, c.position())
	lacksSmaller := before != nil && !c.Value.Covers(before.Value)
	if lacksSmaller || after != nil && !after.Value.Covers(c.Value) {
		learnt.Fork = true
		h.forks = append(h.forks[max(len(h.forks)+1-maxForksKept, 0):], c.Value.Root())
	}
	h.positions = h.positions.Union(trie.Of(c.position()))
	h.learnt = h.learnt.Union(c.Value)
	h.heads = keepMaximal(h.heads, c, wholeValue)
	h.heads = slices.Delete(h.heads, min(len(h.heads), maxHeads), len(h.heads))
	learnt.Transition = h.addTransition(c)
	return learnt
}

// IndexSigners makes [History.SignedAround] find c. Call it after each statement of c
// was compared with its signer's others, or the statement would be its own neighbour.
func (h *History) IndexSigners(c *Certified) {
	at := trie.Of(c.position())
	for i := range c.Certificate {
		signer := c.Certificate[i].Replica
		h.signedBy[signer] = h.signedBy[signer].Union(at)
	}
}

// FreeUnused drops from memory the old history that is out of use. Call it only right after a commit.
func (h *History) FreeUnused() { h.store.freeUnused() }

func wholeValue(value trie.Trie) trie.Trie { return value }

// keepMaximal adds c to a list in which no certificate contains another, and keeps it so,
// with the largest first. It compares the part of each value that part picks.
func keepMaximal(list []*Certified, c *Certified, part func(trie.Trie) trie.Trie) []*Certified {
	own := part(c.Value)
	if slices.ContainsFunc(list, func(other *Certified) bool { return part(other.Value).Covers(own) }) {
		return list
	}
	list = append(slices.DeleteFunc(list, func(other *Certified) bool { return own.Covers(part(other.Value)) }), c)
	slices.SortStableFunc(list, func(a, b *Certified) int { return cmp.Compare(b.Value.Size(), a.Value.Size()) })
	return list
}

// rootsOf names a part of each value, for as many as a message can hold.
func rootsOf(list []*Certified, part func(trie.Trie) trie.Trie) []signed.Hash {
	roots := []signed.Hash{}
	for _, c := range list[:min(len(list), signed.MaxRoots)] {
		roots = append(roots, part(c.Value).Root())
	}
	return signed.SortedRoots(roots)
}
