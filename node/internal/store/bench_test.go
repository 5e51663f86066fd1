package store

import (
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// loneReplica is a whole network, so that all of a write's cost is in the core and the store.
func loneReplica(b *testing.B, random *rand.ChaCha8) *protocol.Peer {
	dir, identity := b.TempDir(), must(keys.NewIdentity(random))
	key, s := must(keys.CreateStore(filepath.Join(dir, "key"), random)), must(Open(vfs.Default, filepath.Join(dir, "db")))
	b.Cleanup(func() { must(0, s.Close()) })
	genesis := must(protocol.NewGenesis(protocol.Charter{
		Name: "bench", Quorum: protocol.Majority, Writers: protocol.OpenWriters, Threshold: 1,
		Administrators: []keys.PublicKey{must(keys.NewIdentity(random)).Public()},
		Replicas:       []protocol.Card{{ReplicaKey: key.Public(), PeerKey: identity.Public()}},
	}))
	return must(protocol.NewPeer(protocol.Options{
		Genesis: genesis, Author: protocol.Author{Identity: identity}, Key: key, Disk: s, Objects: object.Folder{}, Random: random,
	}))
}

func BenchmarkWritesIn128s(b *testing.B) {
	for name, operation := range map[string]func(random []byte) object.Operation{
		"put": func(r []byte) object.Operation {
			return object.Operation{Kind: object.Put, Name: string(r[:16]), Value: r[16:]}
		},
		"add": func(r []byte) object.Operation {
			return object.Operation{Kind: object.SetAdd, Name: "set", Value: r[16:]}
		},
	} {
		b.Run(name, func(b *testing.B) {
			random, drawn := rand.NewChaCha8([32]byte{}), make([]byte, 16+256)
			peer := loneReplica(b, random)
			var batch [][]byte
			for b.Loop() {
				must(random.Read(drawn))
				batch = append(batch, operation(drawn).Encode())
				if len(batch) == 128 {
					must(peer.Write(batch))
					batch = nil
					outcome := must(peer.Flush(func(protocol.Envelope) {}))
					if len(outcome.Done) != 1 {
						b.Fatal("the write is not done")
					}
				}
			}
		})
	}
}
