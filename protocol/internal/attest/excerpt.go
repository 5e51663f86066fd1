package attest

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Excerpt is some operations of one entry.
type Excerpt struct {
	Header     signed.HexBytes   `json:"header"`
	Present    trie.Path         `json:"present"`
	Count      int               `json:"count"`   // of all the entry's operations
	Indexes    []uint16          `json:"indexes"` // of those shown, ascending
	Operations []signed.HexBytes `json:"operations"`
	Siblings   []signed.Hash     `json:"siblings"` // the largest subtrees that hold none of them, left to right

	Authority *Authority `json:"authority,omitempty"` // exactly where the network has grants in its value
}

// NewExcerpt shows the operations at the wanted indexes. An index beyond the last is left out.
func NewExcerpt(header []byte, present trie.Path, operations [][]byte, wanted []uint16) Excerpt {
	e := Excerpt{
		Header: header, Present: present, Count: len(operations),
		Indexes: []uint16{}, Operations: []signed.HexBytes{}, Siblings: []signed.Hash{},
	}
	e.addSubtree(0, operations, slices.Compact(slices.Sorted(slices.Values(wanted))))
	return e
}

// addSubtree adds a subtree of operations, whose first has this index: by its hash alone, if none in it is wanted.
func (e *Excerpt) addSubtree(first int, operations [][]byte, wanted []uint16) {
	start, _ := slices.BinarySearch(wanted, uint16(first))
	switch {
	case start == len(wanted) || int(wanted[start]) >= first+len(operations):
		e.Siblings = append(e.Siblings, signed.OperationsRoot(operations))
	case len(operations) == 1:
		e.Indexes = append(e.Indexes, uint16(first))
		e.Operations = append(e.Operations, slices.Clone(operations[0]))
	default:
		split := signed.LeftLeaves(len(operations))
		e.addSubtree(first, operations[:split], wanted)
		e.addSubtree(first+split, operations[split:], wanted)
	}
}

func (e *Excerpt) verify(g *signed.Genesis, config *signed.Configuration, root signed.Hash, size uint64) (AttestedEntry, error) {
	key, _ := signed.Entry{Header: e.Header}.Key()
	_, err := signed.Validate(g, e.Header)
	switch {
	case err != nil:
		return AttestedEntry{}, err
	case key.Kind() != signed.KindData:
		return AttestedEntry{}, errors.New("it is no batch of operations, but a change of the members or of the writers")
	case signed.HasGrants(g) != (e.Authority != nil):
		return AttestedEntry{}, errors.New("it lacks its writer's authority, or has one where none is needed")
	case !signed.HasGrants(g) && signed.AuthorshipOf(e.Header).Grant != (signed.Hash{}):
		return AttestedEntry{}, errors.New("it names a grant, and the network has none")
	case !e.Present.ShowsPresent(root, key):
		return AttestedEntry{}, errors.New("it is not shown to be in the certified value")
	case key.Height() >= size:
		return AttestedEntry{}, errors.New("it claims a height that the value has not reached, and so has no effect")
	case e.Count > signed.MaxOperations || len(e.Indexes) != len(e.Operations) || !slices.IsSorted(e.Indexes):
		return AttestedEntry{}, errors.New("its operations are misnumbered")
	}
	rest := *e
	signedRoot := rest.takeSubtree(0, e.Count)
	if signedRoot != signed.OperationsRootIn(e.Header) || len(rest.Indexes)+len(rest.Siblings) > 0 {
		return AttestedEntry{}, errors.New("its operations are not those that its author signed")
	}
	by := signed.AuthorshipOf(e.Header)
	entry := AttestedEntry{Key: key, Author: by.Key, UnixMilli: by.UnixMilli}
	if e.Authority != nil {
		terms, err := e.Authority.verify(g, config, root, e)
		if err != nil {
			return AttestedEntry{}, err
		}
		entry.Writer = terms.Name
	}
	for _, operation := range e.Operations {
		entry.Operations = append(entry.Operations, operation)
	}
	return entry, nil
}

// takeSubtree is the reverse of addSubtree. It returns the root of count operations
// from first on, and removes from e the parts that it uses.
func (e *Excerpt) takeSubtree(first, count int) (root signed.Hash) {
	switch {
	case len(e.Indexes) == 0 || int(e.Indexes[0]) >= first+count:
		if len(e.Siblings) > 0 {
			root, e.Siblings = e.Siblings[0], e.Siblings[1:]
		}
	case count <= 1:
		if count == 1 && int(e.Indexes[0]) == first {
			root = signed.OperationsRoot([][]byte{e.Operations[0]})
			e.Indexes, e.Operations = e.Indexes[1:], e.Operations[1:]
		}
	default:
		split := signed.LeftLeaves(count)
		left := e.takeSubtree(first, split)
		root = signed.BranchOf(left, e.takeSubtree(first+split, count-split))
	}
	return root
}
