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
	// succeeded is the administrators' mark on their successors, whose ID stands where a replica's would.
	succeeded

	including    = Added | Promoted
	excluding    = Removed | Evicted
	administered = Added | Removed | Spare | succeeded
	introducing  = Added | Spare
)

const maxMarksInChange = 64

// Mark is an element of a configuration.
type Mark struct {
	kind    MarkKind
	replica ReplicaID

	// Only where the mark introduces the replica. Version 1 has no names.
	card Card
	name string

	succession *Succession
}

// Add makes a replica a member.
func Add(card Card) Mark { return Mark{kind: Added, replica: card.ID(), card: card} }

// Reserve makes a replica a spare.
func Reserve(card Card) Mark { return Mark{kind: Spare, replica: card.ID(), card: card} }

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
		switch {
		case mark.kind == succeeded:
			header = mark.succession.appendTo(header)
		case mark.kind&introducing != 0 && g.Version() > 1:
			header = layout.AppendSized(mark.card.appendTo(header), []byte(mark.name))
		case mark.kind&introducing != 0:
			header = mark.card.appendTo(header)
		default:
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
	marks = slices.CompactFunc(slices.SortedFunc(slices.Values(marks), Mark.compare), func(a, b Mark) bool { return a.compare(b) == 0 })
	return g.changeHeader(Change{parent, marks}), nil
}

// NewChange signs an administrators' change against parent, which a peer's status gives.
// The administrators are those of the genesis. Their successors use a [Motion].
func (g *Genesis) NewChange(parent []Hash, marks []Mark, administrators ...keys.Identity) (Entry, error) {
	header, err := g.unsignedChange(parent, marks)
	if err != nil {
		return Entry{}, err
	}
	s := subject{genesis: g, by: g.charter.administration(), entries: []Entry{{Header: header}}}
	var signatures []Endorsement
	for _, administrator := range administrators {
		signatures = endorse(signatures, s.message(), administrator)
	}
	if err := checkEndorsements(s.by.Administrators, s.message(), signatures); err != nil {
		return Entry{}, err
	}
	entries, err := s.approved(signatures)
	if err != nil {
		return Entry{}, err
	}
	return entries[0], nil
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
		mark := g.readMark(r, header)
		c.marks = append(c.marks, mark)
		kinds |= mark.kind
	}
	switch {
	case len(c.marks) == 0:
		r.Fail(errors.New("it has no mark"))
	case !IsAscending(c.marks, Mark.compare):
		r.Fail(ErrUnsorted)
	case kinds&(Evicted|Promoted|succeeded) != 0 && len(c.marks) > 1:
		r.Fail(errors.New("an eviction, a promotion or a succession stands alone"))
	case c.IsAdministered() && g.Version() == 1:
		g.checkApprovalV1(r, header[:len(header)-r.Len()])
	}
	return c
}

func (g *Genesis) readMark(r *layout.Reader, header []byte) Mark {
	mark := Mark{kind: MarkKind(r.Byte())}
	switch {
	case mark.kind == Added, mark.kind == Spare:
		mark.card = readCard(r)
		mark.replica = mark.card.ID()
		if g.Version() > 1 {
			mark.name = string(r.Sized())
		}
		if err := CheckName(mark.name); err != nil {
			r.Fail(err)
		}
	case mark.kind == Removed, mark.kind == Evicted, mark.kind == Promoted:
		r.Fill(mark.replica[:])
	case mark.kind == succeeded && g.Version() > 1:
		mark.succession, mark.replica = readSuccession(r), HashOf(header)
	default:
		r.Fail(fmt.Errorf("no mark has kind %d", mark.kind))
	}
	return mark
}
