package protocol

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seeded(n byte) *rand.ChaCha8 { return rand.NewChaCha8([32]byte{n}) }

func identity(n byte) keys.Identity { return must(keys.NewIdentity(seeded(n))) }

func wantError(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an error with %q", err, cause)
	}
}

// fixedKey stays in period 0, so that tests can share it.
type fixedKey struct{ *keys.Evolving }

func (fixedKey) Used() bool          { return false }
func (fixedKey) Evolve(uint32) error { return nil }
func (fixedKey) Destroy() error      { return nil }

type member struct {
	identity keys.Identity
	key      fixedKey
}

func (m member) card() Card { return Card{ReplicaKey: m.key.Public(), PeerKey: m.identity.Public()} }

var (
	administrator = identity(100)
	writer        = Author{Identity: identity(101)}

	members = sync.OnceValue(func() (all []member) {
		for n := range byte(3) {
			all = append(all, member{identity(n), fixedKey{must(keys.NewEvolving(seeded(50 + n)))}})
		}
		return all
	})
)

func peerKey(member int) PeerKey { return members()[member].identity.Public() }

func testCharter() Charter {
	c := Charter{Name: "test", Quorum: Majority, Writers: OpenWriters, Threshold: 1, Administrators: []keys.PublicKey{administrator.Public()}}
	for _, m := range members() {
		c.Replicas = append(c.Replicas, m.card())
	}
	return c
}

func testGenesis(changes ...func(*Charter)) *Genesis {
	c := testCharter()
	for _, change := range changes {
		change(&c)
	}
	return must(NewGenesis(c))
}

func otherGenesis() *Genesis { return testGenesis(func(c *Charter) { c.Name = "other" }) }

func keyOf(e Entry) trie.Key {
	key, _ := e.Key()
	return key
}

func valueOf(entries ...Entry) (value trie.Trie) {
	for _, e := range entries {
		value = value.Union(trie.Of(keyOf(e)))
	}
	return value
}

func testEntries(g *Genesis, n int) (entries []Entry) {
	grant, _ := newGrant(g, writer.Identity.Public(), administrator) // where one is needed
	for i := range n {
		entries = append(entries, g.NewEntry(Author{Identity: writer.Identity, Grant: grant}, uint64(i/2), Salt{byte(i)}, [][]byte{{byte(i)}}))
	}
	return entries
}

// testify signs value in answer to a proposal of proposed under the nonce {1}.
func (m member) testify(g *Genesis, value, proposed trie.Trie, base ...Hash) Testimony {
	s := Statement{Root: value.Root(), Size: value.Size(), Base: base, Proposal: signed.ProposalHash(g.Network(), Salt{1}, base, proposed.Root())}
	return Testimony{Statement: s.Signed(g.Network(), m.card().ID(), m.key), Chain: m.key.Chain()}
}

type memoryDisk map[string][]byte

func (d memoryDisk) Get(key []byte) ([]byte, error) { return d[string(key)], nil }

func (d memoryDisk) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(d)) {
		if strings.HasPrefix(key, string(prefix)) && key[len(prefix):] >= string(from) {
			if err := visit([]byte(key), d[key]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d memoryDisk) Commit(writes []Write, _ bool) error {
	for _, w := range writes {
		d[string(w.Key)] = w.Value
	}
	return nil
}

func (m member) options(g *Genesis, disk Disk) Options {
	return Options{Genesis: g, Author: Author{Identity: m.identity}, Key: m.key, Disk: disk, Random: seeded(m.identity.Public()[0])}
}

func newGrant(g *Genesis, author PeerKey, administrators ...keys.Identity) (Grant, error) {
	m := &Motion{Charter: g.Charter(), Writer: &author}
	for _, signer := range administrators {
		if err := m.Sign(signer); err != nil {
			return nil, err
		}
	}
	return m.Grant()
}
