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
	MaxBatchBytes = 4<<20 + 16*MaxOperations
)

func bodyBytes(operations [][]byte) (n int) {
	for _, operation := range operations {
		n += 4 + len(operation)
	}
	return n
}

func encodeOperations(operations [][]byte) []byte {
	body := make([]byte, 0, bodyBytes(operations))
	for _, operation := range operations {
		body = layout.AppendSized(body, operation)
	}
	return body
}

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
	split := 1 << (bits.Len(uint(len(operations)-1)) - 1)
	left, right := operationsRoot(operations[:split]), operationsRoot(operations[split:])
	return hashOf([]byte{1}, left[:], right[:])
}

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
