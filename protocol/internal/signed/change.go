package signed

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// MarkKind is what a mark says about a replica. Each kind is one bit, so the
// marks on one replica fit in a byte.
type MarkKind byte

// The kinds of mark. The first three are the administrators'.
const (
	Added MarkKind = 1 << iota
	Removed
	Spare
	Evicted  // by anyone who holds a proof
	Promoted // by anyone who sees a vacancy

	including    = Added | Promoted
	excluding    = Removed | Evicted
	administered = Added | Removed | Spare
	introducing  = Added | Spare
)

const maxMarksInChange = 64

// Mark is an element of a configuration.
type Mark struct {
	kind    MarkKind
	replica ReplicaID
	card    Card // only where the mark introduces the replica
}

// Add makes a replica a member.
func Add(card Card) Mark { return Mark{Added, card.ID(), card} }

// Reserve makes a replica a spare.
func Reserve(card Card) Mark { return Mark{Spare, card.ID(), card} }

// Remove retires a member or a spare for ever.
func Remove(replica ReplicaID) Mark { return Mark{kind: Removed, replica: replica} }

func (m Mark) compare(other Mark) int {
	return cmp.Or(m.replica.Compare(other.replica), cmp.Compare(m.kind, other.kind))
}

// Change is what a change entry says: it adds marks to the configuration.
type Change struct {
	// Parent is the certified configurations that it was made against, each named by
	// the root of its changes. It is empty for the genesis, and has several after a fork.
	Parent []Hash
	marks  []Mark
}

// IsAdministered reports whether the administrators made the change. Any other is a repair, and has one mark.
func (c *Change) IsAdministered() bool { return c.marks[0].kind&administered != 0 }

// Evicts returns the replica that the change evicts, if it is an eviction.
func (c *Change) Evicts() (ReplicaID, bool) { return c.marks[0].replica, c.marks[0].kind == Evicted }

// CertifiedChanges finds a certified set of changes by its root.
type CertifiedChanges func(root Hash) (trie.Trie, bool)

// ParentChanges returns the changes of the parent, if find knows all of it.
func (c *Change) ParentChanges(find CertifiedChanges) (changes trie.Trie, known bool) {
	for _, root := range c.Parent {
		more, ok := find(root)
		if !ok {
			return trie.Trie{}, false
		}
		changes = changes.Union(more)
	}
	return changes, true
}

func (g *Genesis) changeHeader(c Change) []byte {
	header := append(appendRoots(g.startHeader(KindChange, 0), c.Parent), byte(len(c.marks)))
	for _, mark := range c.marks {
		header = append(header, byte(mark.kind))
		if mark.kind&introducing != 0 {
			header = mark.card.appendTo(header)
		} else {
			header = append(header, mark.replica[:]...)
		}
	}
	return header
}

func (g *Genesis) unsignedChange(parent []Hash, marks []Mark) ([]byte, error) {
	if len(marks) == 0 || len(marks) > maxMarksInChange {
		return nil, fmt.Errorf("a change has 1 to %d marks, not %d", maxMarksInChange, len(marks))
	}
	if len(parent) > MaxRoots || !IsAscending(parent, Hash.Compare) {
		return nil, errors.New("the change's parent is malformed")
	}
	return g.changeHeader(Change{parent, slices.Compact(slices.SortedFunc(slices.Values(marks), Mark.compare))}), nil
}

// NewChange signs an administrators' change against parent, which a peer's status gives.
func (g *Genesis) NewChange(parent []Hash, marks []Mark, administrators ...keys.Identity) (Entry, error) {
	header, err := g.unsignedChange(parent, marks)
	if err != nil {
		return Entry{}, err
	}
	approval, err := g.approve(header, administrators)
	if err != nil {
		return Entry{}, err
	}
	return Entry{Header: append(header, approval...)}, nil
}

// NewRepair makes an eviction or a promotion. It has no author and no salt, so
// peers that race make the same entry.
func (g *Genesis) NewRepair(parent []Hash, kind MarkKind, replica ReplicaID) Entry {
	return Entry{Header: g.changeHeader(Change{parent, []Mark{{kind: kind, replica: replica}}})}
}

func (g *Genesis) readChange(r *layout.Reader, header []byte) *Change {
	c := &Change{Parent: readRoots(r)}
	var kinds MarkKind
	for range r.Count(maxMarksInChange, "marks") {
		mark := readMark(r)
		c.marks = append(c.marks, mark)
		kinds |= mark.kind
	}
	switch {
	case len(c.marks) == 0:
		r.Fail(errors.New("it has no mark"))
	case !IsAscending(c.marks, Mark.compare):
		r.Fail(ErrUnsorted)
	case kinds&^administered == 0:
		g.checkApproval(r, header[:len(header)-r.Len()])
	case len(c.marks) > 1:
		r.Fail(errors.New("an eviction or a promotion stands alone"))
	}
	return c
}

func readMark(r *layout.Reader) Mark {
	mark := Mark{kind: MarkKind(r.Byte())}
	switch mark.kind {
	case Added, Spare:
		mark.card = readCard(r)
		mark.replica = mark.card.ID()
	case Removed, Evicted, Promoted:
		r.Fill(mark.replica[:])
	default:
		r.Fail(fmt.Errorf("no mark has kind %d", mark.kind))
	}
	return mark
}
