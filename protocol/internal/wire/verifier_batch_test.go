package wire

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
)

func newNetwork(t *testing.T) (*signed.Genesis, keys.Identity) {
	source := rand.NewChaCha8([32]byte{})
	author, err := keys.NewIdentity(source)
	if err != nil {
		t.Fatal(err)
	}
	genesis, err := signed.NewGenesis(signed.Charter{
		Name: "batch", Quorum: signed.Majority, Writers: signed.OpenWriters, Threshold: 1, Administrators: []keys.PublicKey{{2}},
		Replicas: []signed.Card{{ReplicaKey: keys.PublicKey{1}, PeerKey: author.Public()}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return genesis, author
}

// leafKey signs statements with an identity.
type leafKey struct {
	signed.Signer
	identity keys.Identity
}

func (leafKey) Period() uint32                       { return 0 }
func (k leafKey) Leaf() keys.PublicKey               { return k.identity.Public() }
func (k leafKey) Sign(message []byte) keys.Signature { return k.identity.Sign(message) }

func TestOneBadSignatureIsFoundAmongManyStatements(t *testing.T) {
	genesis, identity := newNetwork(t)
	for _, place := range []int{-1, 0, 63, 64, 69} {
		m := new(Message)
		for i := range 70 {
			s := signed.Statement{Size: uint64(i)}.Signed(genesis.Network(), signed.ReplicaID{1}, leafKey{identity: identity})
			if i == place {
				s.Root[0]++
			}
			m.Decisions = append(m.Decisions, signed.Decision{Certificate: signed.Certificate{s}})
		}
		if _, err := NewVerifier(genesis).Check(m.Encode()); (err == nil) != (place < 0) {
			t.Errorf("with a bad signature at %d, the error is %v", place, err)
		}
	}
}

func TestOneBadSignatureIsFoundAmongManyEntries(t *testing.T) {
	genesis, author := newNetwork(t)
	var entries []signed.Entry
	for i := range byte(130) {
		entries = append(entries, genesis.NewEntry(signed.Author{Identity: author}, 0, signed.Salt{i}, nil))
	}
	for _, place := range []int{0, 63, 64, 129} {
		m := &Message{Entries: slices.Clone(entries)}
		header := slices.Clone(entries[place].Header)
		header[len(header)-20] ^= 1
		m.Entries[place].Header = header
		bad, _ := m.Entries[place].Key()
		verifier := NewVerifier(genesis)
		for range 2 { // the second time from what it remembers
			checked, err := verifier.Check(m.Encode())
			if in := Unpack(checked); err != nil || len(in.Forged) != 1 || in.Forged[bad] == nil || len(in.Entries) != len(entries)-1 {
				t.Errorf("with a bad signature at %d, it finds %d forged and %d valid: %v", place, len(in.Forged), len(in.Entries), err)
			}
		}
	}
}
