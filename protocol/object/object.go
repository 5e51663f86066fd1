// Package object defines what operations mean: the map, sets, counters, max-registers, users' lattices and agreement objects.
// It owns the records under [protocol.ObjectSpace], and has no I/O, clock or goroutine.
//
// Peers learn the same entries in different orders, so every object must come out the same in any order. For that, each
// operation competes for one record, its slot: a put for its key's, an addition or removal for its element's. A rule that
// ignores the order of arrival picks the winner, and an object is the winners of its slots. So a read costs the size of its
// answer, each answer knows the operation that it came from, and the winners of all slots are an export.
package object

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// The limits of one operation.
const (
	MaxNameBytes    = 1 << 10
	MaxElementBytes = 1 << 20
)

// Why an operation cannot be made.
var (
	ErrInvalid  = errors.New("bad operation")
	ErrTooLarge = errors.New("too large")
)

// Kind is a type of operation.
type Kind byte

// The kinds of operation, and what each does with its fields.
const (
	SetAdd     Kind = iota + 1 // adds Value to a set
	SetRemove                  // removes Value from a set, for ever
	CounterAdd                 // adds Number, once for each Value if there is one
	MaxPut                     // raises a max-register to Number
	Put                        // sets the key Name to Value
	Delete                     // removes the key Name
	Propose                    // gives Value to a lattice of the user's
	Offer                      // puts Value in cell Number of an agreement object

	lastKind = Offer
)

// Operation is one write to one object.
type Operation struct {
	Kind   Kind
	Name   string
	Number int64
	Value  []byte
}

// HasNumber reports whether operations of this kind have a Number.
func (k Kind) HasNumber() bool { return k == CounterAdd || k == MaxPut || k == Offer }

// HasValue reports whether operations of this kind have a Value.
func (k Kind) HasValue() bool { return k != MaxPut && k != Delete }

// Overwrites reports whether operations of this kind need [protocol.Peer.Overwrite].
func (k Kind) Overwrites() bool { return k == Put || k == Delete }

// Check says why no peer would apply the operation.
func (o Operation) Check() error {
	name, value := "name", "value"
	switch o.Kind {
	case Put, Delete:
		name = "key"
	case SetAdd, SetRemove:
		value = "element"
	default:
	}
	switch {
	case o.Kind == 0 || o.Kind > lastKind || !o.Kind.HasValue() && len(o.Value) > 0:
		return ErrInvalid
	case o.Name == "":
		return fmt.Errorf("%w: the %s is empty", ErrInvalid, name)
	case len(o.Name) > MaxNameBytes:
		return fmt.Errorf("the %s is %w: %d bytes, and the limit is 1 KiB", name, ErrTooLarge, len(o.Name))
	case o.Kind == CounterAdd && len(o.Value) > MaxNameBytes:
		return fmt.Errorf("the idempotency key is %w: %d bytes, and the limit is 1 KiB", ErrTooLarge, len(o.Value))
	case len(o.Value) > MaxElementBytes:
		return fmt.Errorf("the %s is %w: %d bytes, and the limit is 1 MiB", value, ErrTooLarge, len(o.Value))
	}
	return nil
}

// Encode returns the operation as an entry holds it.
func (o Operation) Encode() []byte { return o.appendTo(make([]byte, 0, 13+len(o.Name)+len(o.Value))) }

func (o Operation) appendTo(data []byte) []byte {
	data = layout.AppendSized(append(data, byte(o.Kind)), []byte(o.Name))
	if o.Kind.HasNumber() {
		data = binary.BigEndian.AppendUint64(data, uint64(o.Number))
	}
	return append(data, o.Value...)
}

// Decode reads an operation, whose Value is a part of data.
func Decode(data []byte) (Operation, error) {
	r := layout.NewReader(data)
	o := Operation{Kind: Kind(r.Byte()), Name: string(r.Sized())}
	if o.Kind.HasNumber() {
		o.Number = int64(r.Uint64())
	}
	o.Value = r.Take(r.Len())
	return o, errors.Join(r.Finish(), o.Check())
}
