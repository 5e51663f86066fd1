package protocol

import (
	"github.com/rala-project/rala/protocol/trie"
)

// Folder keeps objects up to date with the learnt value. It gets each entry
// once and in no fixed order, in the commit that stores the certificate.
type Folder interface {
	Fold(state State, entry trie.Key, operations [][]byte)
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
		p.objects.Fold(State{&p.disk}, key, operations)
	}
}
