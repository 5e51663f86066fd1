package protocol

import (
	"math/big"

	"github.com/rala-project/rala/protocol/trie"
)

// Folder keeps objects up to date with the learnt value. It gets each
// operation once, and in no fixed order, in the commit that stores the certificate.
type Folder interface {
	// Fold applies one operation, and reports whether that changed an object.
	Fold(state State, origin Origin, operation []byte) bool
}

// State is the part of the disk under [ObjectSpace].
type State struct {
	disk   *stagedDisk
	newest bool
	extent Extent
}

// Extent says where [ReadOperation] finds the operation.
func (s State) Extent() Extent { return s.extent }

// IsNewest reports whether the operation's origin is above that of every one folded before.
func (s State) IsNewest() bool { return s.newest }

// Get returns nil for an absent key.
func (s State) Get(key []byte) []byte { return s.disk.get(record(ObjectSpace, key)) }

// Set stores a value, which must not be empty.
func (s State) Set(key, value []byte) { s.disk.set(record(ObjectSpace, key), value) }

// awake leaves out the entries whose height the value has not passed, so that
// a writer cannot outrank all later writes by claiming a huge height.
func awake(value trie.Trie) trie.Trie {
	return value.Below(trie.NewKey(kindData, value.Size(), Hash{}))
}

func (p *Peer) fold(before, after trie.Trie) {
	if p.objects == nil {
		return
	}
	before = awake(before)
	var highest trie.Key
	if before.Size() > 0 {
		highest = before.At(before.Size() - 1)
	}
	for key := range awake(after).Minus(before).All() {
		if key.Kind() != kindData {
			continue
		}
		operations, err := decodeOperations(p.entry(key).Body)
		if err != nil {
			p.disk.fail(err)
			return
		}
		p.outcome.Applied += len(operations)
		state, changed := State{disk: &p.disk, newest: key.Compare(highest) > 0}, new(big.Int)
		for i, operation := range operations {
			state.extent.Start = state.extent.End + sizeBytes
			state.extent.End = state.extent.Start + uint32(len(operation))
			if p.objects.Fold(state, Origin{key, uint16(i)}, operation) {
				changed.SetBit(changed, i, 1)
			}
		}
		if changed.Sign() > 0 {
			p.addToJournal(Applied, append(key[:], changed.Bytes()...))
		}
	}
}
