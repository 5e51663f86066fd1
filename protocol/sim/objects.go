package sim

import (
	"encoding/binary"
	"fmt"
	"math/big"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// objectName names the one set and the one key of the map that all clients work on.
const objectName = "sim"

// number is an element of the set, or a value of the key.
type number uint32

func encode(kind object.Kind, n number) []byte {
	return object.Operation{Kind: kind, Name: objectName, Value: binary.BigEndian.AppendUint32(nil, uint32(n))}.Encode()
}

// numberSet has a bit for each number. It is a string so that == compares two sets.
type numberSet string

func (s numberSet) bits() *big.Int { return new(big.Int).SetBytes([]byte(s)) }

func (s numberSet) has(n number) bool { return s.bits().Bit(int(n)) == 1 }

func (s numberSet) with(n number) numberSet {
	bits := s.bits()
	return numberSet(bits.SetBit(bits, int(n), 1).Bytes())
}

func (s numberSet) without(other numberSet) numberSet {
	return numberSet(new(big.Int).AndNot(s.bits(), other.bits()).Bytes())
}

// objects is what a read shows.
type objects struct {
	set   numberSet
	value number // 0 if the key has none
}

func (o objects) String() string { return fmt.Sprintf("set %b and value %d", o.set.bits(), o.value) }

// objects reads p's disk, as a node does when an operation is done.
func (p *process) objects() (shown objects) {
	view := object.View{Disk: p.disk}
	must(view.List(object.Operation{Kind: object.SetAdd, Name: objectName}, nil, func(w object.Winner) bool {
		if w.Kind == object.SetAdd {
			shown.set = shown.set.with(number(binary.BigEndian.Uint32(w.Value)))
		}
		return true
	}))
	winner, held, err := view.Holder(object.Operation{Kind: object.Put, Name: objectName})
	if must(held, err) {
		shown.value = number(binary.BigEndian.Uint32(winner.Value))
	}
	return shown
}

// modelState is the objects as a sequential program would keep them.
type modelState struct {
	added, removed numberSet
	value          number
}

func (s modelState) apply(o *operation) modelState {
	switch o.kind {
	case add:
		s.added = s.added.with(o.number)
	case remove:
		s.removed = s.removed.with(o.number)
	case put:
		s.value = o.number
	}
	return s
}

func (s modelState) objects() objects { return objects{s.added.without(s.removed), s.value} }

// folder is the real one. It also finds, by its label, where each write ended up.
type folder struct{ world *world }

func (f folder) Fold(state protocol.State, origin protocol.Origin, encoded []byte) bool {
	if o := f.world.truth.byLabel[string(encoded)]; o != nil {
		first := protocol.Origin{Entry: origin.Entry, Index: origin.Index - 1}
		switch {
		case o.withdrawn:
			f.world.violate(cancellation, fmt.Sprintf("%s took effect, though it was refused or cancelled at once", o))
		case o.origin != nil && *o.origin != first:
			f.world.violate(validity, fmt.Sprintf("%s was written twice", o))
		}
		o.origin = &first
	}
	return object.Folder{}.Fold(state, origin, encoded)
}
