package signed

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// approvedEntries returns a genesis of version 2, and the entries of a motion with every part and of a succession.
func approvedEntries() (g *Genesis, entries []Entry) {
	random := rand.NewChaCha8([32]byte{})
	first, second, newcomer := must(keys.NewIdentity(random)), must(keys.NewIdentity(random)), must(keys.NewIdentity(random))
	g = must(NewGenesis(Charter{
		Version: 2, Name: "test", Quorum: Majority, Writers: ListedWriters, Replicas: []Card{{PeerKey{1}, PeerKey{2}}},
		Threshold: 2, Administrators: []keys.PublicKey{first.Public(), second.Public()},
	}))
	card := must(NewMemberCard(newcomer, PeerKey{3}, nil).Named(newcomer, "né"))
	for _, m := range []Motion{
		{
			Parent: []Hash{{1}}, Add: []MemberCard{card}, Remove: []ReplicaID{{2}},
			Grants: []GrantTerms{{Key: PeerKey{4}}}, Revoke: []Revocation{{PeerKey{5}, 1}},
		},
		{Succession: &Succession{Replaces: []Hash{{}}, Threshold: 1, Administrators: []keys.PublicKey{{6}, {7}}}},
	} {
		m.Charter = g.Charter()
		must(0, m.Sign(first))
		must(0, m.Sign(second))
		entries = append(entries, must(m.Entries())...)
	}
	return g, entries
}

// Nobody can sign here, so the administrators approve only the headers given.
func FuzzChangeAndApproval(f *testing.F) {
	g, genuine := approvedEntries()
	for _, e := range append(genuine, g.NewRepair([]Hash{{1}}, Evicted, Hash{2})) {
		f.Add(e.Header, e.Body)
	}
	founding := NewConfiguration(g, trie.Trie{}, nil)
	f.Fuzz(func(t *testing.T, header, body []byte) {
		if a, err := ParseApproval(body); err == nil && a != nil && !bytes.Equal(a.encode(), body) {
			t.Fatal("the approval changes on being encoded")
		}
		if c, err := Validate(g, header); err == nil && c.Change != nil && !bytes.Equal(g.changeHeader(*c.Change), header) {
			t.Fatal("the change changes on being encoded")
		}
		e, err := CheckEntry(g, Entry{Header: header, Body: body})
		if err != nil {
			return
		}
		isGenuine := slices.ContainsFunc(genuine, func(other Entry) bool { return bytes.Equal(other.Header, header) && bytes.Equal(other.Body, body) })
		switch {
		case e.Approval != nil && isGenuine != (founding.CheckApproval(e.Approval) == nil):
			t.Fatalf("the administrators signed it: %t", isGenuine)
		case e.Approval == nil && (e.Grant != nil || e.Change != nil && e.Change.IsAdministered()):
			t.Fatal("it passes without an approval")
		}
	})
}
