package object

import (
	"encoding/binary"
	"fmt"
	"math/big"

	"github.com/rala-project/rala/protocol"
)

// Folder is the [protocol.Folder] of all objects.
type Folder struct{}

// Fold skips what it cannot read, as every peer does: a writer's nonsense is no
// offence of the replicas that stored it.
func (Folder) Fold(state protocol.State, origin protocol.Origin, encoded []byte) bool {
	o, err := Decode(encoded)
	if err != nil {
		return false
	}
	if o.Kind == CounterAdd && len(o.Value) == 0 {
		// With a key of its own, an exported increment counts once wherever it is imported.
		o.Value = fmt.Appendf(nil, "%x-%d", origin.Entry[9:25], origin.Index)
	}
	challenger, slot := Winner{o, origin}, o.slot()
	// The newest put wins whoever holds the slot, and looking would cost more than the write.
	if isSure := o.Kind.Overwrites() && state.IsNewest(); !isSure && !challenger.takes(state.Get(slot)) {
		return false
	}
	state.Set(slot, challenger.encode(state.Extent()))
	switch o.Kind {
	case CounterAdd:
		key := named([]byte{sumSpace}, o.Name)
		sum := decodeSum(state.Get(key))
		state.Set(key, sum.Add(sum, big.NewInt(o.Number)).Append(nil, 10))
	case Propose:
		key := named([]byte{logSpace}, o.Name)
		count := decodeSum(state.Get(key)).Uint64()
		state.Set(binary.BigEndian.AppendUint64(named([]byte{logSpace}, o.Name), count), slot)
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
