package object

import (
	"crypto/sha256"
	"encoding/binary"
)

// The first byte of a key in the object space.
const (
	slotSpace = 's' // the kind that names the object, its name, the slot → the winner
	sumSpace  = 't' // a counter's name → its sum
	logSpace  = 'u' // a lattice's name → its count; with a number → the slot of that proposal
)

// A longer element is keyed by this much of its start and by its hash, since large keys slow a database.
const keyedBytes = 512

// named keeps a name from running into what follows it.
func named(start []byte, name string) []byte {
	return append(binary.BigEndian.AppendUint16(start, uint16(len(name))), name...)
}

// slots is what the slots of o's object start with. For a key of the map, it is the whole slot.
func (o Operation) slots() []byte {
	switch o.Kind {
	case Put, Delete:
		return append([]byte{slotSpace, byte(Put)}, o.Name...)
	case SetAdd, SetRemove:
		return named([]byte{slotSpace, byte(SetAdd)}, o.Name)
	case Offer:
		return binary.BigEndian.AppendUint64(named([]byte{slotSpace, byte(Offer)}, o.Name), uint64(o.Number))
	default:
		return named([]byte{slotSpace, byte(o.Kind)}, o.Name)
	}
}

func (o Operation) slot() []byte {
	slot := o.slots()
	switch o.Kind {
	case Put, Delete, MaxPut:
		return slot
	case SetAdd, SetRemove:
		if slot = append(slot, o.Value[:min(len(o.Value), keyedBytes)]...); len(o.Value) <= keyedBytes {
			return slot
		}
	case CounterAdd:
		slot = binary.BigEndian.AppendUint64(slot, uint64(o.Number))
	default:
	}
	sum := sha256.Sum256(o.Value)
	return append(slot, sum[:]...)
}
