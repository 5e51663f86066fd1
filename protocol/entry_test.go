package protocol

import (
	"bytes"
	"slices"
	"testing"

	"github.com/rala-project/rala/keys"
)

func twoOfThree(c *Charter) {
	c.Writers, c.Threshold = ListedWriters, 2
	c.Administrators = []keys.PublicKey{administrator.Public(), identity(102).Public(), identity(103).Public()}
}

// signedEntries has a granted write and an administrators' change, under twoOfThree.
func signedEntries(g *Genesis) []Entry {
	grant := must(g.newGrant(writer.Identity.Public(), identity(103), administrator))
	marks := []Mark{Remove(members()[0].card().ID()), Add(Card{identity(7).Public(), identity(8).Public()})}
	return []Entry{
		g.NewEntry(Author{writer.Identity, grant}, 3, Salt{1}, [][]byte{[]byte("one"), []byte("two")}),
		must(g.NewChange([]Hash{{1}, {2}}, marks, identity(102), identity(103))),
	}
}

func TestEveryByteOfASignedHeaderIsChecked(t *testing.T) {
	g := testGenesis(twoOfThree)
	for _, entry := range signedEntries(g) {
		if _, err := g.validate(entry.Header); err != nil {
			t.Fatal(err)
		}
		for i := range entry.Header {
			changed := bytes.Clone(entry.Header)
			changed[i] ^= 1 << (i % 8)
			for _, header := range [][]byte{changed, entry.Header[:i], slices.Concat(entry.Header, []byte{0})} {
				if _, err := g.validate(header); err == nil {
					t.Fatalf("a header is valid with byte %d changed or cut", i)
				}
			}
		}
	}
}

func TestOnlyEnoughAdministratorsApprove(t *testing.T) {
	g := testGenesis(twoOfThree)
	_, err := g.newGrant(writer.Identity.Public(), administrator, administrator)
	wantError(t, err, "1 administrators signed, and the genesis needs 2")
	_, err = g.NewChange(nil, []Mark{Remove(Hash{1})}, administrator, writer.Identity)
	wantError(t, err, "no administrator")

	grant := must(g.newGrant(writer.Identity.Public(), administrator, identity(102)))
	one := grant[:len(grant)/2]
	for _, author := range []Author{{writer.Identity, nil}, {writer.Identity, slices.Concat(one, one)}, {identity(9), grant}} {
		_, err := g.validate(g.NewEntry(author, 0, Salt{}, nil).Header)
		wantError(t, err, "")
	}
	_, err = must(NewPeer(members()[0].options(g, memoryDisk{}))).Write(nil)
	wantError(t, err, ErrNoGrant.Error())
}

func TestASwappedBodyIsRefusedAndIsNoForgery(t *testing.T) {
	g := testGenesis()
	entries := g.testEntries(2)
	swapped := &Message{Entries: []Entry{{entries[0].Header, entries[1].Body}}}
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
	c.peers[0].objects = folded
	must(c.peers[0].Submit(g.NewEntry(writer, 2, Salt{}, [][]byte{{}})))
	c.run()
	if c.write(1, nil); !slices.Equal(folded.heights, []uint64{1}) {
		t.Fatalf("at size 2 the heights folded are %v", folded.heights)
	}
	if c.write(1, nil); !slices.Equal(folded.heights, []uint64{1, 2, 2}) {
		t.Fatalf("at size 3 the heights folded are %v", folded.heights)
	}
}
