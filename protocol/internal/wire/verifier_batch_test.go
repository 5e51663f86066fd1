package wire

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
)

func TestOneBadSignatureIsFoundAmongManyEntries(t *testing.T) {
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
