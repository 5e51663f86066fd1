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
type State struct{ disk *stagedDisk }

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
	for key := range awake(after).Minus(awake(before)).All() {
		if key.Kind() != kindData {
			continue
		}
		operations, err := decodeOperations(p.entry(key).Body)
		if err != nil {
			p.disk.fail(err)
			return
		}
		p.outcome.Applied += len(operations)
		changed := new(big.Int)
		for i, operation := range operations {
			if p.objects.Fold(State{&p.disk}, Origin{key, uint16(i)}, operation) {
				changed.SetBit(changed, i, 1)
			}
		}
		if changed.Sign() > 0 {
			p.addToJournal(Applied, append(key[:], changed.Bytes()...))
		}
	}
}
