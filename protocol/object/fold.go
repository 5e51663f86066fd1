package object

import (
	"encoding/binary"
	"fmt"
	"math/big"

	"github.com/rala-project/rala/protocol"
)

// Folder is the [protocol.Folder] of all objects.
//
// Deprecated: This is exported only for package node.
type Folder struct{}

// Fold applies one operation. It skips one that does not decode, as every peer does:
// replicas store bodies unread, so a malformed operation is the writer's fault alone.
func (Folder) Fold(state protocol.State, origin protocol.Origin, encoded []byte) bool {
	o, err := Decode(encoded)
	if err != nil {
		return false
	}
	if o.Kind == CounterAdd && len(o.Value) == 0 {
		// Give the increment an idempotency key made of its origin. It then has a slot of its own, and counts once if an export is imported twice.
		o.Value = fmt.Appendf(nil, "%x-%d", origin.Entry[9:25], origin.Index)
	}
	challenger, slot := Winner{o, origin}, o.slotKey()
	// A put that is newer than every other operation always wins. Reading the slot would cost more than the write.
	alwaysWins := o.Kind.Overwrites() && state.IsNewest()
	if !alwaysWins && !challenger.beats(state.Get(slot)) {
		return false
	}
	state.Set(slot, challenger.encode(state.Extent()))
	switch o.Kind {
	case CounterAdd:
		key := appendName([]byte{sumSpace}, o.Name)
		sum := decodeSum(state.Get(key))
		state.Set(key, sum.Add(sum, big.NewInt(o.Number)).Append(nil, 10))
	case Propose:
		key := appendName([]byte{logSpace}, o.Name)
		count := decodeSum(state.Get(key)).Uint64()
		state.Set(binary.BigEndian.AppendUint64(appendName([]byte{logSpace}, o.Name), count), slot)
		state.Set(key, fmt.Append(nil, count+1))
	default:
	}
	return true
}

func decodeSum(decimal []byte) *big.Int {
	if sum, ok := new(big.Int).SetString(string(decimal), 10); ok {
		return sum
	}
	return new(big.Int)
}
