package client

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/attribution"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// ErrBadReceipt means that a receipt can be read, and does not hold.
var ErrBadReceipt = errors.New("the receipt does not hold")

// Proven is what a receipt shows: that a quorum signed a value that has these
// operations. It does not show that they are the latest, and their times are only their writers' claims.
type Proven struct {
	api.Certified
	Period     uint32               `json:"period"`
	Members    []protocol.ReplicaID `json:"members"`
	Signers    []protocol.ReplicaID `json:"signers"`
	Operations []ProvenOperation    `json:"operations"`
}

// ProvenOperation is an operation and who signed it.
type ProvenOperation struct {
	api.Operation
	Author protocol.PeerKey `json:"author"`
	Entry  protocol.Hash    `json:"entry"`
	api.Attribution
}

// VerifyReceipt checks a receipt file offline. It fails with [api.ErrInvalid] or [ErrBadReceipt].
func VerifyReceipt(genesis *protocol.Genesis, file []byte) (Proven, error) {
	attested, err := parseAndVerify(genesis, file)
	if err != nil {
		return Proven{}, err
	}
	proven := Proven{api.Certified{Size: attested.Size, Root: attested.Root}, attested.Period, attested.Members, attested.Signers, []ProvenOperation{}}
	for _, entry := range attested.Entries {
		by := attribution.Of(entry.Author, entry.Writer, entry.UnixMilli)
		for _, encoded := range entry.Operations {
			// Peers skip an operation that does not decode, so it is left out here too.
			if operation, err := object.Decode(encoded); err == nil {
				proven.Operations = append(proven.Operations, ProvenOperation{api.Describe(operation), entry.Author, entry.Key.ID(), by})
			}
		}
	}
	return proven, nil
}

func parseAndVerify(genesis *protocol.Genesis, file []byte) (protocol.Attested, error) {
	receipt, err := protocol.ParseReceipt(file)
	if err != nil {
		return protocol.Attested{}, api.Fail(api.ErrInvalid, err)
	}
	attested, err := receipt.Verify(genesis)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrBadReceipt, err)
	}
	return attested, err
}
