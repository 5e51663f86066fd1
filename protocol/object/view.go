package object

import (
	"encoding/binary"
	"math/big"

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
	w, err := v.open(slot, stored)
	return w, err == nil, err
}

// Sum returns a counter's value.
func (v View) Sum(name string) (*big.Int, error) {
	stored, err := v.Disk.Get(onDisk(named([]byte{sumSpace}, name)))
	return decodeSum(stored), err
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
