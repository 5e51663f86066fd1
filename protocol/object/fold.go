package object

import (
	"fmt"
	"math/big"
	"strconv"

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
		addToSum(state, o)
	case Propose:
		logProposal(state, o.Name, slot)
	default:
	}
	return true
}

// addToSum leaves a damaged sum as it is. Fold cannot fail, so reading the counter must go on failing.
func addToSum(state protocol.State, o Operation) {
	key := sumKey(o.Name)
	if sum, err := decodeSum(o.Name, state.Get(key)); err == nil {
		state.Set(key, sum.Add(sum, big.NewInt(o.Number)).Append(nil, 10))
	}
}

// logProposal gives a lattice's new value the next number. Like addToSum, it leaves a damaged or missing count as it is.
func logProposal(state protocol.State, lattice string, slot []byte) {
	count, err := decodeCount(lattice, state.Get(proposalCountKey(lattice)))
	if err != nil || count == 0 && state.Get(proposalKey(lattice, 0)) != nil {
		return
	}
	state.Set(proposalKey(lattice, count), slot)
	state.Set(proposalCountKey(lattice), fmt.Append(nil, count+1))
}

// decodeSum takes an absent record for 0.
func decodeSum(counter string, decimal []byte) (*big.Int, error) {
	if decimal == nil {
		return new(big.Int), nil
	}
	sum, ok := new(big.Int).SetString(string(decimal), 10)
	if !ok {
		return nil, damaged("a counter's sum", sumKey(counter), errNotANumber)
	}
	return sum, nil
}

// decodeCount takes an absent record for 0.
func decodeCount(lattice string, decimal []byte) (uint64, error) {
	if decimal == nil {
		return 0, nil
	}
	count, err := strconv.ParseUint(string(decimal), 10, 64)
	if err != nil {
		return 0, damaged("a lattice's count", proposalCountKey(lattice), errNotANumber)
	}
	return count, nil
}
