package signed

import (
	"errors"
	"fmt"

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
	if err := CheckNetwork(g, r.Network); err != nil {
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
	for i := range r.Entries {
		entry, err := r.Entries[i].verify(g, a.Root, a.Size)
		if err != nil {
			return Attested{}, fmt.Errorf("entry %d: %w", i+1, err)
		}
		a.Entries = append(a.Entries, entry)
	}
	return a, nil
}
