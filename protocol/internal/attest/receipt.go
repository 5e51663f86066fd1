// Package attest makes and checks receipts: it shows one who holds only the genesis that operations took effect.
//
// A [Lineage] follows certificates to the members and administrators of a value. An [Excerpt] shows operations in that value,
// and its [Authority] that their writer was allowed them. The package owns no state, and a verdict depends on the
// genesis and the receipt alone.
package attest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/document"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// MaxReceiptBytes bounds a receipt file.
const MaxReceiptBytes = 32 << 20

// Receipt shows anyone who holds the genesis that operations are in a certified value.
type Receipt struct {
	Network signed.Hash `json:"network"`
	// The transitions that lead from the genesis, and last the value itself.
	Certificates []Attestation `json:"certificates"`
	Entries      []Excerpt     `json:"entries"`
}

// Attestation is a certificate with enough of its value to check its quorum.
type Attestation struct {
	Statements []signed.Testimony `json:"statements"`
	Changes    []signed.HexBytes  `json:"changes"`   // the headers of those beyond its base
	DataRoot   signed.Hash        `json:"data_root"` // of all its other entries

	// Only version 2 has these.
	Approvals []signed.HexBytes `json:"approvals,omitempty"` // the body of each change
	Steps     []trie.Step       `json:"steps,omitempty"`     // from the root down, past the kinds that sort after data
}

// kindBit is where a trie parts the changes from the data: at the last bit of the kind.
const kindBit = 7

// NewAttestation starts the attestation of a value. It takes the entries of the changes beyond the base.
func NewAttestation(g *signed.Genesis, value trie.Trie, pending []signed.Entry) Attestation {
	a := Attestation{Changes: []signed.HexBytes{}, DataRoot: value.Root()}
	for _, e := range pending {
		a.Changes = append(a.Changes, e.Header)
		if g.Version() > 1 {
			a.Approvals = append(a.Approvals, append(signed.HexBytes{}, e.Body...))
		}
	}
	if signed.ChangesOf(value).Size() == 0 {
		return a
	}
	a.DataRoot = signed.Hash{}
	for _, step := range value.Prove(value.At(0)).Steps {
		switch {
		case step.Bit < kindBit:
			a.Steps = append(a.Steps, step)
		case step.Bit == kindBit:
			a.DataRoot = step.Sibling
		}
	}
	return a
}

// opens reports whether a value that has this root consists of these changes, and of the rest that the attestation sums up.
func (a *Attestation) opens(root signed.Hash, changes trie.Trie) bool {
	if len(a.Steps) == 0 {
		return changes.Graft(a.DataRoot) == root
	}
	if changes.Size() == 0 || a.Steps[len(a.Steps)-1].Bit >= kindBit {
		return false
	}
	// The path to any one change runs through the root of them all.
	steps, first := slices.Clone(a.Steps), changes.At(0)
	if a.DataRoot != (signed.Hash{}) {
		steps = append(steps, trie.Step{Bit: kindBit, Sibling: a.DataRoot})
	}
	return trie.Path{Steps: append(steps, changes.Prove(first).Steps...), Leaf: &first}.ShowsPresent(root, first)
}

type receiptFile struct {
	document.Heading
	Receipt
}

type receiptAdditions struct {
	Certificates []struct {
		Approvals document.Later `json:"approvals"`
		Steps     document.Later `json:"steps"`
	} `json:"certificates"`
	Entries []struct {
		Authority document.Later `json:"authority"`
	} `json:"entries"`
}

var receiptHeading = document.Heading{Format: "rala-receipt", Version: 2}

// ParseReceipt reads a receipt file without judging it.
func ParseReceipt(data []byte) (*Receipt, error) {
	file, err := document.Decode[receiptFile, receiptAdditions](data, receiptHeading, MaxReceiptBytes)
	if err == nil {
		err = file.Expect(file.version())
	}
	if err != nil {
		return nil, fmt.Errorf("bad receipt: %w", err)
	}
	return &file.Receipt, nil
}

// JSON returns the receipt file.
func (r *Receipt) JSON() []byte {
	return document.Encode(receiptFile{receiptHeading.At(r.version()), *r})
}

func (r *Receipt) version() int {
	hasApprovals := slices.ContainsFunc(r.Certificates, func(a Attestation) bool { return len(a.Approvals) > 0 })
	if hasApprovals || len(r.Entries) > 0 && signed.IsVersion2(r.Entries[0].Header) {
		return 2
	}
	return 1
}

// Attested is what a receipt that holds shows.
type Attested struct {
	Size    uint64
	Root    signed.Hash
	Period  uint32
	Members []signed.ReplicaID
	Signers []signed.ReplicaID
	Entries []AttestedEntry
}

// AttestedEntry is operations that one author signed.
type AttestedEntry struct {
	Key        trie.Key
	Author     signed.PeerKey
	Operations [][]byte

	// Only version 2 has these.
	Writer    string // the name on its grant, if it has one
	UnixMilli int64  // by the author's clock; zero if it gave none
}

// Verify says what the receipt shows, or why it does not hold.
func (r *Receipt) Verify(g *signed.Genesis) (a Attested, err error) {
	if err := signed.CheckNetwork(g, r.Network); err != nil {
		return a, err
	}
	if len(r.Certificates) == 0 || len(r.Entries) == 0 {
		return a, errors.New("it has no certificate, or no entry")
	}
	lineage := NewLineage(g)
	for i := range r.Certificates {
		a, err = lineage.Follow(&r.Certificates[i])
		if err != nil {
			return Attested{}, fmt.Errorf("certificate %d: %w", i+1, err)
		}
	}
	config := lineage.Configuration(a.Root)
	for i := range r.Entries {
		entry, err := r.Entries[i].verify(g, config, a.Root, a.Size)
		if err != nil {
			return Attested{}, fmt.Errorf("entry %d: %w", i+1, err)
		}
		a.Entries = append(a.Entries, entry)
	}
	return a, nil
}
