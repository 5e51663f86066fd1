package signed

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// The limits of one batch.
const (
	MaxOperations = 10_000
	// MaxBatchBytes is 4 MiB of users' data, and room to frame each operation.
	MaxBatchBytes = 4<<20 + 24*MaxOperations
)

// ErrTooLarge refuses a batch that is past those limits.
var ErrTooLarge = errors.New("the batch is too large")

// LengthBytes is the size of the length that goes before each operation in a body.
const LengthBytes = 4

// BodyBytes returns the size of the body that would hold these operations.
func BodyBytes(operations [][]byte) (n int) {
	for _, operation := range operations {
		n += LengthBytes + len(operation)
	}
	return n
}

// CheckBatch returns [ErrTooLarge] for operations that no entry can hold.
func CheckBatch(operations [][]byte) error {
	switch {
	case len(operations) > MaxOperations:
		return fmt.Errorf("%w: the limit is %d operations", ErrTooLarge, MaxOperations)
	case BodyBytes(operations) > MaxBatchBytes:
		return fmt.Errorf("%w: the limit is 4 MiB", ErrTooLarge)
	}
	return nil
}

func encodeOperations(operations [][]byte) []byte {
	body := make([]byte, 0, BodyBytes(operations))
	for _, operation := range operations {
		body = layout.AppendSized(body, operation)
	}
	return body
}

// Operations reads the entry's body, without checking it against the header. Only a batch has operations.
func (e Entry) Operations() ([][]byte, error) {
	if IsVersion2(e.Header) && len(e.Header) > kindOffset && e.Header[kindOffset] != KindData {
		return nil, nil
	}
	return DecodeOperations(e.Body)
}

// DecodeOperations splits a body into its operations, which share its memory.
func DecodeOperations(body []byte) ([][]byte, error) {
	if len(body) > MaxBatchBytes {
		return nil, fmt.Errorf("it has more than %d bytes", MaxBatchBytes)
	}
	var operations [][]byte
	r := layout.NewReader(body)
	for r.Len() > 0 {
		operations = append(operations, r.Sized())
		if len(operations) > MaxOperations {
			return nil, fmt.Errorf("it has more than %d operations", MaxOperations)
		}
	}
	return operations, r.Finish()
}

// OperationsRoot is the Merkle tree hash of RFC 6962.
func OperationsRoot(operations [][]byte) Hash {
	switch len(operations) {
	case 0:
		return HashOf()
	case 1:
		return HashOf([]byte{0}, operations[0])
	}
	split := LeftLeaves(len(operations))
	return BranchOf(OperationsRoot(operations[:split]), OperationsRoot(operations[split:]))
}

// BranchOf joins two subtrees of operations.
func BranchOf(left, right Hash) Hash { return HashOf([]byte{1}, left[:], right[:]) }

// LeftLeaves is the largest power of two below leaves.
func LeftLeaves(leaves int) int { return 1 << (bits.Len(uint(leaves-1)) - 1) }

func checkOperations(body []byte, root Hash) error {
	operations, err := DecodeOperations(body)
	if err == nil && OperationsRoot(operations) != root {
		err = errors.New("it does not match its header")
	}
	return err
}
