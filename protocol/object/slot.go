package object

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// The first byte of a key in the object space.
const (
	slotSpace = 's' // the kind that names the object, its name, the slot → the winner
	sumSpace  = 't' // a counter's name → its sum
	logSpace  = 'u' // a lattice's name → its count; with a number → the slot of that proposal
)

// A longer element is keyed by this much of its start and by its hash, since large keys slow a database.
const keyedBytes = 512

// Winner is the operation that holds a slot.
type Winner struct {
	Operation
	Origin protocol.Origin
}

func (w Winner) encode() []byte {
	data := make([]byte, 0, trie.KeySize+15+len(w.Name)+len(w.Value))
	return w.appendTo(binary.BigEndian.AppendUint16(append(data, w.Origin.Entry[:]...), w.Origin.Index))
}

func decodeWinner(data []byte) (w Winner, err error) {
	var index [2]byte
	r := layout.NewReader(data)
	r.Fill(w.Origin.Entry[:])
	r.Fill(index[:])
	w.Origin.Index = binary.BigEndian.Uint16(index[:])
	if w.Operation, err = Decode(r.Take(r.Len())); err != nil {
		err = fmt.Errorf("the database is damaged: a stored operation: %w", err)
	}
	return w, err
}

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

// beats reports whether w takes the slot from its holder.
func (w Winner) beats(holder Winner) bool {
	switch w.Kind {
	case SetRemove:
		return holder.Kind == SetAdd
	case MaxPut:
		return w.Number > holder.Number
	case Put, Delete:
		order := bytes.Compare(w.Origin.Entry[:], holder.Origin.Entry[:])
		return order > 0 || order == 0 && w.Origin.Index > holder.Origin.Index
	default:
		return false
	}
}
