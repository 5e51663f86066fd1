package protocol

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// MaxReceiptBytes bounds a receipt file.
const MaxReceiptBytes = 32 << 20

// Receipt shows anyone who holds the genesis that operations are in a certified value.
type Receipt struct {
	Network Hash `json:"network"`
	// The transitions that lead from the genesis, and last the value itself.
	Certificates []Attestation `json:"certificates"`
	Entries      []Excerpt     `json:"entries"`
}

// Attestation is a certificate with enough of its value to check its quorum.
type Attestation struct {
	Statements []Testimony `json:"statements"`
	Changes    []HexBytes  `json:"changes"`   // the headers of those beyond its base
	DataRoot   Hash        `json:"data_root"` // of all its other entries
}

// Excerpt is some operations of one entry.
type Excerpt struct {
	Header     HexBytes   `json:"header"`
	Present    trie.Path  `json:"present"`
	Count      int        `json:"count"`   // of all the entry's operations
	Indexes    []uint16   `json:"indexes"` // of those shown, ascending
	Operations []HexBytes `json:"operations"`
	Siblings   []Hash     `json:"siblings"` // the largest subtrees that hold none of them, left to right
}

type receiptFile struct {
	heading
	Receipt
}

var receiptHeading = heading{"rala-receipt", 1}

// ParseReceipt reads a receipt file without judging it.
func ParseReceipt(data []byte) (*Receipt, error) {
	file, err := decodeDocument[receiptFile](data, receiptHeading, MaxReceiptBytes)
	if err != nil {
		return nil, fmt.Errorf("bad receipt: %w", err)
	}
	return &file.Receipt, nil
}

// JSON returns the receipt file.
func (r *Receipt) JSON() []byte { return encodeDocument(receiptFile{receiptHeading, *r}) }

// Attested is what a receipt that holds shows.
type Attested struct {
	Size    uint64
	Root    Hash
	Period  uint32
	Members []ReplicaID
	Signers []ReplicaID
	Entries []AttestedEntry
}

// AttestedEntry is operations that one author signed.
type AttestedEntry struct {
	Key        trie.Key
	Author     PeerKey
	Operations [][]byte
}

// Verify says what the receipt shows, or why it does not hold.
func (r *Receipt) Verify(g *Genesis) (a Attested, err error) {
	if err := g.checkNetwork(r.Network); err != nil {
		return a, err
	}
	if len(r.Certificates) == 0 || len(r.Entries) == 0 {
		return a, errors.New("it has no certificate, or no entry")
	}
	l := newLineage(g)
	for i := range r.Certificates {
		if a, err = l.follow(&r.Certificates[i]); err != nil {
			return Attested{}, fmt.Errorf("certificate %d: %w", i+1, err)
		}
	}
	for i := range r.Entries {
		entry, err := r.Entries[i].verify(g, a.Root, a.Size)
		if err != nil {
			return Attested{}, fmt.Errorf("entry %d: %w", i+1, err)
		}
		a.Entries = append(a.Entries, entry)
	}
	return a, nil
}

func (e *Excerpt) verify(g *Genesis, root Hash, size uint64) (AttestedEntry, error) {
	key, _ := Entry{Header: e.Header}.Key()
	content, err := g.validate(e.Header)
	switch {
	case err != nil:
		return AttestedEntry{}, err
	case content.change != nil:
		return AttestedEntry{}, errors.New("it is a change of the members")
	case !e.Present.ShowsPresent(root, key):
		return AttestedEntry{}, errors.New("it is not shown to be in the certified value")
	case key.Height() >= size:
		return AttestedEntry{}, errors.New("it claims a height that the value has not reached, and so has no effect")
	case e.Count > MaxOperations || len(e.Indexes) != len(e.Operations) || !slices.IsSorted(e.Indexes):
		return AttestedEntry{}, errors.New("its operations are misnumbered")
	}
	rest := *e
	if rest.climb(0, e.Count) != content.operationsRoot || len(rest.Indexes)+len(rest.Siblings) > 0 {
		return AttestedEntry{}, errors.New("its operations are not those that its author signed")
	}
	entry := AttestedEntry{Key: key, Author: Entry{Header: e.Header}.author()}
	for _, operation := range e.Operations {
		entry.Operations = append(entry.Operations, operation)
	}
	return entry, nil
}

// climb gives the root of count operations from first on, and consumes the parts that it uses.
func (e *Excerpt) climb(first, count int) (root Hash) {
	switch {
	case len(e.Indexes) == 0 || int(e.Indexes[0]) >= first+count:
		if len(e.Siblings) > 0 {
			root, e.Siblings = e.Siblings[0], e.Siblings[1:]
		}
	case count <= 1:
		if count == 1 && int(e.Indexes[0]) == first {
			root = operationsRoot([][]byte{e.Operations[0]})
			e.Indexes, e.Operations = e.Indexes[1:], e.Operations[1:]
		}
	default:
		split := leftLeaves(count)
		left := e.climb(first, split)
		root = branchOf(left, e.climb(first+split, count-split))
	}
	return root
}
