package protocol

import (
	"bytes"
	"slices"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
)

func twoOfThree(c *Charter) {
	c.Writers, c.Threshold = ListedWriters, 2
	c.Administrators = []keys.PublicKey{administrator.Public(), identity(102).Public(), identity(103).Public()}
}

// signedEntries has a granted write and an administrators' change, under twoOfThree.
func signedEntries(g *Genesis) []Entry {
	grant := must(newGrant(g, writer.Identity.Public(), identity(103), administrator))
	marks := []Mark{Remove(members()[0].card().ID()), Add(Card{ReplicaKey: identity(7).Public(), PeerKey: identity(8).Public()})}
	return []Entry{
		g.NewEntry(Author{Identity: writer.Identity, Grant: grant}, 3, Salt{1}, [][]byte{[]byte("one"), []byte("two")}),
		must(g.NewChange([]Hash{{1}, {2}}, marks, identity(102), identity(103))),
	}
}

func TestEveryByteOfASignedHeaderIsChecked(t *testing.T) {
	g := testGenesis(twoOfThree)
	for _, entry := range signedEntries(g) {
		if _, err := signed.Validate(g, entry.Header); err != nil {
			t.Fatal(err)
		}
		for i := range entry.Header {
			changed := bytes.Clone(entry.Header)
			changed[i] ^= 1 << (i % 8)
			for _, header := range [][]byte{changed, entry.Header[:i], slices.Concat(entry.Header, []byte{0})} {
				if _, err := signed.Validate(g, header); err == nil {
					t.Fatalf("a header is valid with byte %d changed or cut", i)
				}
			}
		}
	}
}

func TestOnlyEnoughAdministratorsApprove(t *testing.T) {
	g := testGenesis(twoOfThree)
	_, err := newGrant(g, writer.Identity.Public(), administrator, administrator)
	wantError(t, err, "1 administrators signed, and the genesis needs 2")
	_, err = g.NewChange(nil, []Mark{Remove(Hash{1})}, administrator, writer.Identity)
	wantError(t, err, "no administrator")

	grant := must(newGrant(g, writer.Identity.Public(), administrator, identity(102)))
	one := grant[:len(grant)/2]
	for _, author := range []Author{
		{Identity: writer.Identity},
		{Identity: writer.Identity, Grant: slices.Concat(one, one)},
		{Identity: identity(9), Grant: grant},
	} {
		_, err := signed.Validate(g, g.NewEntry(author, 0, Salt{}, nil).Header)
		wantError(t, err, "")
	}
	_, err = must(NewPeer(members()[0].options(g, memoryDisk{}))).Write(nil)
	wantError(t, err, ErrNoGrant.Error())
}

func TestASwappedBodyIsRefusedAndIsNoForgery(t *testing.T) {
	g := testGenesis()
	entries := testEntries(g, 2)
	swapped := &Message{Entries: []Entry{{Header: entries[0].Header, Body: entries[1].Body}}}
	_, err := NewVerifier(g).Check(swapped.Encode())
	wantError(t, err, "does not match its header")
}

type foldedKeys struct{ heights []uint64 }

func (f *foldedKeys) Fold(_ State, origin Origin, _ []byte) bool {
	f.heights = append(f.heights, origin.Entry.Height())
	return true
}

func TestAnEntryLiesDormantUntilTheValuePassesItsHeight(t *testing.T) {
	g, folded := testGenesis(), new(foldedKeys)
	c := newCluster(g)
	c.foldWith(0, folded)
	must(c.peers[0].Submit(g.NewEntry(writer, 2, Salt{}, [][]byte{{}})))
	c.run()
	c.write(1, nil)
	if !slices.Equal(folded.heights, []uint64{1}) {
		t.Fatalf("at size 2 the heights folded are %v", folded.heights)
	}
	c.write(1, nil)
	if !slices.Equal(folded.heights, []uint64{1, 2, 2}) {
		t.Fatalf("at size 3 the heights folded are %v", folded.heights)
	}
}
