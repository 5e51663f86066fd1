package object

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// Winner is the operation that holds a slot.
//
// Deprecated: This is exported only for package node.
type Winner struct {
	Operation
	Origin protocol.Origin
}

// A slot holds its winner's origin and kind, and then one of these says where the rest is.
const (
	inSlot  = 'w' // the whole operation follows
	inKey   = 'k' // the slot's key spells out the set and the element
	inEntry = 'e' // its extent in the entry's body follows
)

// maxCopiedBytes is the longest value that is copied into its slot. A longer one is read from its entry: slots are
// written in no order, so compaction rewrites them many times, and entries hardly at all.
const maxCopiedBytes = 96

func (w Winner) encode(at protocol.Extent) []byte {
	data := append(make([]byte, 0, trie.KeySize+12), w.Origin.Entry[:]...)
	data = append(binary.BigEndian.AppendUint16(data, w.Origin.Index), byte(w.Kind))
	switch {
	case w.Kind <= SetRemove && len(w.Value) <= maxKeyElementBytes:
		return append(data, inKey)
	case len(w.Value) > maxCopiedBytes:
		return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(append(data, inEntry), at.Start), at.End)
	}
	return w.appendTo(append(data, inSlot))
}

func readOriginAndKind(r *layout.Reader) (w Winner) {
	r.Fill(w.Origin.Entry[:])
	w.Origin.Index = uint16(r.Byte())<<8 | uint16(r.Byte())
	w.Kind = Kind(r.Byte())
	return w
}

// decodeSlot returns a slot's winner, which shares no memory with the arguments.
func (v View) decodeSlot(slot, stored []byte) (w Winner, err error) {
	r := layout.NewReader(stored)
	w = readOriginAndKind(r)
	kind := w.Kind
	switch form := r.Byte(); form {
	case inKey:
		key := layout.NewReader(slot)
		key.Take(2) // the space and the kind
		w.Name = string(key.Take(int(key.Byte())<<8 | int(key.Byte())))
		w.Value = bytes.Clone(key.Take(key.Len()))
		err = errors.Join(key.Finish(), w.Check())
	case inEntry:
		at := protocol.Extent{Start: r.Uint32(), End: r.Uint32()}
		if r.Finish() != nil {
			break
		}
		var encoded []byte
		encoded, err = protocol.ReadOperation(v.Disk, w.Origin.Entry, at)
		if err != nil {
			return w, fmt.Errorf("the value of record %.120q: %w", diskKey(slot), err)
		}
		w.Operation, err = Decode(encoded)
	case inSlot:
		w.Operation, err = Decode(bytes.Clone(r.Take(r.Len())))
	default:
		err = fmt.Errorf("it has the unknown form %d", form)
	}
	err = cmp.Or(r.Finish(), err)
	if err == nil && (w.Kind != kind || !bytes.Equal(w.slotKey(), slot)) {
		err = errors.New("its operation does not belong there")
	}
	if err != nil {
		// The cause is not wrapped: a malformed operation is ErrInvalid, which would blame the caller.
		return w, damaged("an object's slot", slot, errors.New(err.Error()))
	}
	return w, nil
}

// beats reports whether w replaces a slot's stored winner, which is nil for an empty slot.
// It never beats one that is too damaged to compare with, so that reading the slot goes on failing.
func (w Winner) beats(held []byte) bool {
	if held == nil {
		return true
	}
	r := layout.NewReader(held)
	holder := readOriginAndKind(r)
	if r.Len() == 0 {
		return false
	}
	switch w.Kind {
	case SetRemove:
		return holder.Kind == SetAdd
	case MaxPut:
		r.Byte() // always inSlot, since this kind has no value
		greatest, err := Decode(r.Take(r.Len()))
		return err == nil && greatest.Kind == MaxPut && w.Number > greatest.Number
	case Put, Delete:
		order := w.Origin.Entry.Compare(holder.Origin.Entry)
		return holder.Kind.Overwrites() && (order > 0 || order == 0 && w.Origin.Index > holder.Origin.Index)
	default:
		return false
	}
}
