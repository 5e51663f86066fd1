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

// maxKeyElementBytes is the longest element that a slot's key holds whole. Large keys slow
// a database, so the key of a longer one has this much of its start, and then its hash.
const maxKeyElementBytes = 512

// appendName appends a name after its length, so that no name's keys start with another's.
func appendName(start []byte, name string) []byte {
	return append(binary.BigEndian.AppendUint16(start, uint16(len(name))), name...)
}

// slotPrefix is what the slots of o's object start with. For a key of the map, it is the whole slot.
func (o Operation) slotPrefix() []byte {
	switch o.Kind {
	case Put, Delete:
		return append([]byte{slotSpace, byte(Put)}, o.Name...)
	case SetAdd, SetRemove:
		return appendName([]byte{slotSpace, byte(SetAdd)}, o.Name)
	case Offer:
		return binary.BigEndian.AppendUint64(appendName([]byte{slotSpace, byte(Offer)}, o.Name), uint64(o.Number))
	default:
		return appendName([]byte{slotSpace, byte(o.Kind)}, o.Name)
	}
}

// slotKey returns the slot for which o competes. Operations that must not count twice, or that override each other, share one.
func (o Operation) slotKey() []byte {
	slot := o.slotPrefix()
	switch o.Kind {
	case Put, Delete, MaxPut:
		return slot
	case SetAdd, SetRemove:
		slot = append(slot, o.Value[:min(len(o.Value), maxKeyElementBytes)]...)
		if len(o.Value) <= maxKeyElementBytes {
			return slot
		}
	case CounterAdd:
		slot = binary.BigEndian.AppendUint64(slot, uint64(o.Number))
	default:
	}
	sum := sha256.Sum256(o.Value)
	return append(slot, sum[:]...)
}

func sumKey(counter string) []byte { return appendName([]byte{sumSpace}, counter) }

func proposalCountKey(lattice string) []byte { return appendName([]byte{logSpace}, lattice) }

func proposalKey(lattice string, number uint64) []byte {
	return binary.BigEndian.AppendUint64(proposalCountKey(lattice), number)
}
