package protocol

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

// sizeBytes go before each operation in a body.
const sizeBytes = 4

func bodyBytes(operations [][]byte) (n int) {
	for _, operation := range operations {
		n += sizeBytes + len(operation)
	}
	return n
}

// CheckBatch returns [ErrTooLarge] for operations that no entry can hold.
func CheckBatch(operations [][]byte) error {
	switch {
	case len(operations) > MaxOperations:
		return fmt.Errorf("%w: the limit is %d operations", ErrTooLarge, MaxOperations)
	case bodyBytes(operations) > MaxBatchBytes:
		return fmt.Errorf("%w: the limit is 4 MiB", ErrTooLarge)
	}
	return nil
}

func encodeOperations(operations [][]byte) []byte {
	body := make([]byte, 0, bodyBytes(operations))
	for _, operation := range operations {
		body = layout.AppendSized(body, operation)
	}
	return body
}

// Operations reads the entry's body, without checking it against the header.
func (e Entry) Operations() ([][]byte, error) { return decodeOperations(e.Body) }

func decodeOperations(body []byte) ([][]byte, error) {
	if len(body) > MaxBatchBytes {
		return nil, fmt.Errorf("it has more than %d bytes", MaxBatchBytes)
	}
	var operations [][]byte
	r := layout.NewReader(body)
	for r.Len() > 0 {
		if operations = append(operations, r.Sized()); len(operations) > MaxOperations {
			return nil, fmt.Errorf("it has more than %d operations", MaxOperations)
		}
	}
	return operations, r.Finish()
}

// operationsRoot is the Merkle tree hash of RFC 6962.
func operationsRoot(operations [][]byte) Hash {
	switch len(operations) {
	case 0:
		return hashOf()
	case 1:
		return hashOf([]byte{0}, operations[0])
	}
	split := leftLeaves(len(operations))
	return branchOf(operationsRoot(operations[:split]), operationsRoot(operations[split:]))
}

func branchOf(left, right Hash) Hash { return hashOf([]byte{1}, left[:], right[:]) }

// leftLeaves is the largest power of two below leaves.
func leftLeaves(leaves int) int { return 1 << (bits.Len(uint(leaves-1)) - 1) }

// checkBody is no part of validity: whoever relays an entry can swap its body.
func (c content) checkBody(body []byte) error {
	if c.change != nil {
		if len(body) > 0 {
			return errors.New("a change has no body")
		}
		return nil
	}
	operations, err := decodeOperations(body)
	if err == nil && operationsRoot(operations) != c.operationsRoot {
		err = errors.New("it does not match its header")
	}
	return err
}
