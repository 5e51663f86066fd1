package keys

import (
	"bytes"
	"crypto/sha256"
	"testing"
)

// The input gets its checksum here, or no change would reach the checks behind that.
func FuzzKeyFile(f *testing.F) {
	key := must(NewEvolving(seeded(1)))
	if err := key.Evolve(70_000); err != nil {
		f.Fatal(err)
	}
	for _, s := range []stage{stageUsed, stageDestroyed} {
		file := encodeKey(key, s)
		f.Add(file[:len(file)-sha256.Size])
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		sum := sha256.Sum256(content)
		file := append(bytes.Clone(content), sum[:]...)
		key, s, err := decodeKey(file)
		if err != nil {
			return
		}
		if !bytes.Equal(encodeKey(key, s), file) {
			t.Fatal("it changes on being encoded")
		}
		if s == stageDestroyed {
			return
		}
		if chain := key.Chain(); !chain.Verify(key.Public()) || !chain.Leaf().Verify(content, key.Sign(content)) {
			t.Fatal("a key that opens cannot sign")
		}
	})
}
