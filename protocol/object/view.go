package object

import (
	"bytes"
	"errors"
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
	stored, err := v.Disk.Get(diskKey(sumKey(name)))
	if err == nil && stored == nil {
		// A counter that has an increment has a sum.
		err = v.Disk.Scan(diskKey(Operation{Kind: CounterAdd, Name: name}.slotPrefix()), nil, func(_, _ []byte) error {
			return damaged("a counter's sum", sumKey(name), errMissing)
		})
	}
	if err != nil {
		return nil, err
	}
	return decodeSum(name, stored)
}

// Proposals visits a lattice's values in the order in which this peer learnt
// them, after the first skip. A reader that has joined those need not fetch them again.
func (v View) Proposals(name string, skip uint64, visit Visitor) (next uint64, done bool, err error) {
	count, err := v.proposalCount(name)
	if err != nil {
		return skip, true, err
	}
	for next = skip; next < count; next++ {
		w, err := v.proposal(name, next)
		if err != nil {
			return next, true, err
		}
		if more := visit(w); !more {
			return next + 1, false, nil
		}
	}
	return next, true, nil
}

// proposalCount returns how many values a lattice has, and checks that none is numbered beyond that.
func (v View) proposalCount(lattice string) (uint64, error) {
	stored, err := v.Disk.Get(diskKey(proposalCountKey(lattice)))
	if err != nil {
		return 0, err
	}
	count, err := decodeCount(lattice, stored)
	if err != nil {
		return 0, err
	}
	beyond, err := v.Disk.Get(diskKey(proposalKey(lattice, count)))
	if beyond != nil {
		return 0, damaged("a lattice's count", proposalCountKey(lattice), errors.New("it is missing or too low"))
	}
	return count, err
}

// proposal returns a lattice's value by its number, which is below the count.
func (v View) proposal(lattice string, number uint64) (Winner, error) {
	key := proposalKey(lattice, number)
	slot, err := v.Disk.Get(diskKey(key))
	switch {
	case err != nil:
		return Winner{}, err
	case slot == nil:
		return Winner{}, damaged("a lattice's log", key, errMissing)
	case !bytes.HasPrefix(slot, Operation{Kind: Propose, Name: lattice}.slotPrefix()):
		return Winner{}, damaged("a lattice's log", key, errors.New("it names no slot of that lattice"))
	}
	return v.readKnownSlot(slot)
}

// readKnownSlot reads a slot that must have a winner.
func (v View) readKnownSlot(slot []byte) (Winner, error) {
	w, found, err := v.readSlot(slot)
	if err == nil && !found {
		err = damaged("an object's slot", slot, errMissing)
	}
	return w, err
}
