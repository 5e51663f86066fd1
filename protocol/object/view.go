package object

import (
	"encoding/binary"
	"math/big"

	"github.com/rala-project/rala/protocol"
)

// View reads the objects on a disk.
//
// Deprecated: This is exported only for package node. Read objects through package client.
type View struct{ Disk protocol.Reader }

func diskKey(key []byte) []byte { return append([]byte{protocol.ObjectSpace}, key...) }

// Holder returns the operation that holds the slot for which o would compete:
// a key's put or delete, an element's addition or removal, a register's maximum.
func (v View) Holder(o Operation) (Winner, bool, error) { return v.readSlot(o.slotKey()) }

func (v View) readSlot(slot []byte) (Winner, bool, error) {
	stored, err := v.Disk.Get(diskKey(slot))
	if stored == nil {
		return Winner{}, false, err
	}
	w, err := v.decodeSlot(slot, stored)
	return w, err == nil, err
}

// Sum returns a counter's value.
func (v View) Sum(name string) (*big.Int, error) {
	stored, err := v.Disk.Get(diskKey(appendName([]byte{sumSpace}, name)))
	return decodeSum(stored), err
}

// Proposals visits a lattice's values in the order in which this peer learnt
// them, after the first skip. A reader that has joined those need not fetch them again.
func (v View) Proposals(name string, skip uint64, visit Visitor) (next uint64, done bool, err error) {
	for next = skip; ; next++ {
		slot, err := v.Disk.Get(diskKey(binary.BigEndian.AppendUint64(appendName([]byte{logSpace}, name), next)))
		if slot == nil {
			return next, true, err
		}
		if w, _, err := v.readSlot(slot); err != nil || !visit(w) {
			return next + 1, false, err
		}
	}
}
