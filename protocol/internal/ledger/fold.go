package ledger

import (
	"math/big"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Folder keeps objects up to date with the learnt value. It gets each
// operation once, and in no fixed order, in the commit that stores the certificate.
type Folder interface {
	// Fold applies one operation, and reports whether that changed an object.
	Fold(state State, origin Origin, operation []byte) bool
}

// Origin is where an operation stands.
type Origin struct {
	Entry trie.Key
	Index uint16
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
func (s State) Get(key []byte) []byte { return s.disk.get(recordKey(ObjectSpace, key)) }

// Set stores a value, which must not be empty.
func (s State) Set(key, value []byte) { s.disk.set(recordKey(ObjectSpace, key), value) }

// withoutDormant leaves out the entries whose height the value has not passed, so
// that a writer cannot outrank all later writes by claiming a huge height.
func withoutDormant(value trie.Trie) trie.Trie {
	return value.Below(trie.NewKey(signed.KindData, value.Size(), signed.Hash{}))
}

// fold applies the entries that came to count when the learnt value grew from before to after.
func (l *Ledger) fold(before, after trie.Trie) {
	if l.objects == nil {
		return
	}
	before = withoutDormant(before)
	var highest trie.Key
	if before.Size() > 0 {
		highest = before.At(before.Size() - 1)
	}
	for key := range withoutDormant(after).Minus(before).All() {
		if key.Kind() == signed.KindData {
			l.foldEntry(key, key.Compare(highest) > 0)
		}
	}
}

func (l *Ledger) foldEntry(key trie.Key, newest bool) {
	operations, err := operationsOf(key, l.Entry(key))
	if err != nil {
		l.disk.fail(err)
		return
	}
	l.news.Applied += len(operations)
	state, changed := State{disk: l.disk, newest: newest}, new(big.Int)
	for i, operation := range operations {
		state.extent.Start = state.extent.End + signed.LengthBytes
		state.extent.End = state.extent.Start + uint32(len(operation))
		if l.objects.Fold(state, Origin{key, uint16(i)}, operation) {
			changed.SetBit(changed, i, 1)
		}
	}
	if changed.Sign() > 0 {
		l.addToJournal(Applied, append(key[:], changed.Bytes()...))
	}
}
