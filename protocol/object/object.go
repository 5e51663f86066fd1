// Package object defines what operations mean. Each object is a fold over the
// learnt value that gives the same result in any order of entries.
package object

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// The limits of one operation.
const (
	MaxNameBytes    = 1 << 10
	MaxElementBytes = 1 << 20
)

// Why an operation cannot be made.
var (
	ErrNoName   = errors.New("the name is empty")
	ErrTooLarge = errors.New("too large")
)

// The types of operation.
const (
	setAdd    = 1
	setRemove = 2
)

// Reader is a view of a peer's disk.
type Reader interface {
	Get(key []byte) ([]byte, error)
	Scan(prefix []byte, visit func(key, value []byte) error) error
}

type operation struct {
	kind     byte
	name     string
	argument []byte
}

func (o operation) check() error {
	switch {
	case o.name == "":
		return ErrNoName
	case len(o.name) > MaxNameBytes:
		return fmt.Errorf("the name is %w: %d bytes, and the limit is 1 KiB", ErrTooLarge, len(o.name))
	case len(o.argument) > MaxElementBytes:
		return fmt.Errorf("an element is %w: %d bytes, and the limit is 1 MiB", ErrTooLarge, len(o.argument))
	}
	return nil
}

func (o operation) encode() ([]byte, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	return append(layout.AppendSized([]byte{o.kind}, []byte(o.name)), o.argument...), nil
}

func decodeOperation(data []byte) (operation, error) {
	r := layout.NewReader(data)
	o := operation{kind: r.Byte(), name: string(r.Sized()), argument: r.Take(r.Len())}
	return o, errors.Join(r.Finish(), o.check())
}

// namespace starts the keys of one object. The length keeps names from running into elements.
func namespace(kind byte, name string) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{kind}, uint16(len(name))), name...)
}

func onDisk(key []byte) []byte { return append([]byte{protocol.ObjectSpace}, key...) }

// Folder is the [protocol.Folder] of all objects.
type Folder struct{}

// Fold applies one entry. It skips what it cannot read, as every peer does: a
// writer's nonsense is no offence of the replicas that stored it.
func (Folder) Fold(state protocol.State, _ trie.Key, operations [][]byte) {
	for _, data := range operations {
		if o, err := decodeOperation(data); err == nil && (o.kind == setAdd || o.kind == setRemove) {
			Set(o.name).fold(state, o)
		}
	}
}
