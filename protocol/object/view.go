package object

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/big"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// View reads the objects on a disk.
type View struct{ Disk protocol.Reader }

func onDisk(key []byte) []byte { return append([]byte{protocol.ObjectSpace}, key...) }

// Holder returns the operation that holds the slot for which o would compete:
// a key's put or delete, an element's addition or removal, a register's maximum.
func (v View) Holder(o Operation) (Winner, bool, error) { return v.winner(o.slot()) }

func (v View) winner(slot []byte) (Winner, bool, error) {
	stored, err := v.Disk.Get(onDisk(slot))
	if stored == nil {
		return Winner{}, false, err
	}
	w, err := decodeWinner(stored)
	return w, err == nil, err
}

// Sum returns a counter's value.
func (v View) Sum(name string) (*big.Int, error) {
	stored, err := v.Disk.Get(onDisk(named([]byte{sumSpace}, name)))
	return decodeSum(stored), err
}

// A Visitor takes a winner, and reports whether it has room for more. It may be
// given a few more than that, so that a list never stops among equal keys.
type Visitor func(Winner) (more bool)

// List visits the winners of the object that o is an operation on, in byte order
// of their elements. For a put, that is the keys that start with o's. It begins at
// a place that it returned before, or nil, and returns nil at the end.
func (v View) List(o Operation, from []byte, visit Visitor) (next []byte, err error) {
	return v.scan(o.slots(), from, visit)
}

// Export is [View.List] over every object.
func (v View) Export(from []byte, visit Visitor) (next []byte, err error) {
	return v.scan([]byte{slotSpace}, from, visit)
}

var errFull = errors.New("the visitor is full")

func (v View) scan(slots, from []byte, visit Visitor) (next []byte, err error) {
	var tied []Winner // elements with one keyed start, which the disk orders by hash
	more := true
	untie := func() {
		slices.SortFunc(tied, func(a, b Winner) int { return bytes.Compare(a.Value, b.Value) })
		for _, w := range tied {
			more = visit(w) && more
		}
		tied = tied[:0]
	}
	prefix := onDisk(slots)
	err = v.Disk.Scan(prefix, from, func(key, value []byte) error {
		w, err := decodeWinner(bytes.Clone(value))
		if err != nil {
			return err
		}
		if len(tied) > 0 && !w.tiesWith(tied[0].Operation) {
			if untie(); !more {
				next = append([]byte{}, key[len(prefix):]...)
				return errFull
			}
		}
		tied = append(tied, w)
		return nil
	})
	if untie(); errors.Is(err, errFull) {
		err = nil
	}
	return next, err
}

func (o Operation) tiesWith(other Operation) bool {
	isLong := func(o Operation) bool { return o.Kind <= SetRemove && len(o.Value) > keyedBytes }
	return isLong(o) && isLong(other) && o.Name == other.Name && bytes.Equal(o.Value[:keyedBytes], other.Value[:keyedBytes])
}

// Proposals visits a lattice's values in the order in which this peer learnt
// them, after the first skip. A reader that has joined those need not fetch them again.
func (v View) Proposals(name string, skip uint64, visit Visitor) (next uint64, done bool, err error) {
	for next = skip; ; next++ {
		slot, err := v.Disk.Get(onDisk(binary.BigEndian.AppendUint64(named([]byte{logSpace}, name), next)))
		if slot == nil {
			return next, true, err
		}
		if w, _, err := v.winner(slot); err != nil || !visit(w) {
			return next + 1, false, err
		}
	}
}
