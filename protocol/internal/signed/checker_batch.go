package signed

import (
	"slices"

	"github.com/rala-project/rala/internal/zip215"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

// A smaller batch of signatures saves nothing, and a larger one little more.
const (
	minBatchSignatures = 3
	maxBatchSignatures = 64
)

// Prevalidate checks the authors' signatures on many entries, whose keys these are, together. Then [Checker.Validate]
// finds them passed. It gives up at the first batch that has a fault, and leaves it to that method to say where.
func (v *Checker) Prevalidate(entryKeys []trie.Key, entries []Entry) {
	var unchecked []namedHeader
	for i, key := range entryKeys {
		if name := nameOfEntry(key); key.Kind() == KindData && !v.passed.has(name) {
			unchecked = append(unchecked, namedHeader{name, entries[i].Header})
		}
	}
	for some := range slices.Chunk(unchecked, maxBatchSignatures) {
		if len(some) < minBatchSignatures || !v.areValid(some) {
			return
		}
		for _, e := range some {
			v.passed.add(e.name)
		}
	}
}

type namedHeader struct {
	name   Hash
	header []byte
}

func (v *Checker) areValid(entries []namedHeader) bool {
	batch := zip215.NewBatch(len(entries))
	putOff := func(author keys.PublicKey, message []byte, signature keys.Signature) bool {
		batch.Add(author, message, signature)
		return true
	}
	for _, e := range entries {
		if _, err := validate(v.genesis, e.header, putOff); err != nil {
			return false
		}
	}
	return batch.Holds()
}

func nameOfEntry(key trie.Key) Hash { return HashOf([]byte(tagEntry), key[:]) }
