package protocol

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol/internal/signed"
)

func namedCard() MemberCard {
	return must(NewMemberCard(identity(8), identity(7).Public(), []string{"/ip4/192.0.2.7/tcp/4001"}).Named(identity(8), "né"))
}

// motionsV2 has every part that a motion can have, and all the signatures.
func motionsV2() []*Motion {
	g := testGenesis(version2)
	_, next := handOver(g)
	motions := []*Motion{
		{Add: []MemberCard{namedCard()}, Remove: []ReplicaID{{1}}, Grants: []GrantTerms{bobTerms}, Revoke: []Revocation{{Key: alice.Public()}}},
		{Succession: &Succession{Replaces: []Hash{next.ID}, Threshold: 1, Administrators: publicKeys(founders)}},
	}
	for _, m := range motions {
		m.Charter, m.Administration, m.Parent = g.Charter(), next, []Hash{{2}}
		must(0, m.Sign(successors[0]))
		must(0, m.Sign(successors[1]))
	}
	return motions
}

// manyGrants gives grants that each have all the scopes there may be, with prefixes of this length.
func manyGrants(count, prefixBytes int) (grants []GrantTerms) {
	for i := range uint32(count) {
		scopes := slices.Repeat([]Scope{{Prefix: strings.Repeat("p", prefixBytes), AddOnly: true}}, 32)
		grants = append(grants, GrantTerms{Key: bob.Public(), Generation: i, Scopes: scopes})
	}
	return grants
}

func TestABadCharterOfVersion2NamesTheCause(t *testing.T) {
	for cause, change := range map[string]func(*Charter){
		"the version must be from 1 to 2": func(c *Charter) { c.Version = 3 },
		"need version 2":                  func(c *Charter) { c.Version = 1 },
		"the readers must":                func(c *Charter) { c.Readers = "some" },
		"need listed writers":             func(c *Charter) { c.Writers = OpenWriters },
		"more than 1024 grants":           func(c *Charter) { c.Grants = slices.Repeat(c.Grants, 1025) },
		"more than half of a file":        func(c *Charter) { c.Grants = manyGrants(64, 256) },
		"leave some to a motion":          func(c *Charter) { c.Grants = manyGrants(130, 0) },
		"grant 1: its key is missing":     func(c *Charter) { c.Grants[0].Key = PeerKey{} },
		"grant 1: it has 33 scopes":       func(c *Charter) { c.Grants[0].Scopes = make([]Scope, 33) },
		"a name has 129 bytes":            func(c *Charter) { c.Names[c.Replicas[1].ID()] = strings.Repeat("n", 129) },
		"is not UTF-8":                    func(c *Charter) { c.Names[c.Replicas[1].ID()] = "caf\xe9" },
		"two founders have the name":      func(c *Charter) { c.Names[c.Replicas[1].ID()] = "acme" },
		"is that of no founder":           func(c *Charter) { c.Names[Hash{1}] = "stranger" },
		"a name is empty":                 func(c *Charter) { c.Names[c.Replicas[1].ID()] = "" },
	} {
		c := testCharter()
		version2(&c)
		change(&c)
		_, err := NewGenesis(c)
		wantError(t, err, cause)
	}
}

func TestTheLargestGenesisLeavesRoomForAMotion(t *testing.T) {
	g := testGenesis(version2, func(c *Charter) { c.Grants = slices.Repeat([]GrantTerms{bobTerms}, 1024) })
	if grants := signed.FoundingGrants(g); len(grants) != 1 {
		t.Errorf("one grant, repeated, makes %d", len(grants))
	}
	m := &Motion{Charter: g.Charter(), Grants: manyGrants(40, 256)}
	must(0, m.Sign(administrator))
	if _, err := ParseMotion(m.JSON()); err != nil {
		t.Error(err)
	}
}

func TestABadMotionOfVersion2NamesTheCause(t *testing.T) {
	for cause, edit := range map[string]func(*Motion){
		"does not match":            func(m *Motion) { m.Grants[0].Scopes = aliceTerms.Scopes },
		"damaged or edited":         func(m *Motion) { m.Revoke = nil },
		"the card of":               func(m *Motion) { m.Add[0].Name = "other" },
		"is no administrator":       func(m *Motion) { m.Administration = nil },
		"misstates the keys":        func(m *Motion) { m.Administration.ID = Hash{} },
		"the threshold must":        func(m *Motion) { m.Administration.Threshold = 3 },
		"a succession stands alone": func(m *Motion) { m.Succession = new(Succession) },
		"key of a revocation":       func(m *Motion) { m.Revoke[0].Key = PeerKey{} },
		"the limit is 127":          func(m *Motion) { m.Revoke = slices.Repeat(m.Revoke, 127) },
		"too many for one file":     func(m *Motion) { m.Grants = manyGrants(120, 256) },
		"a scope has 257 bytes":     func(m *Motion) { m.Grants = manyGrants(1, 257) },
		"is of version 1":           func(m *Motion) { m.Charter = testGenesis(twoOfThree).Charter() },
	} {
		m := motionsV2()[0]
		edit(m)
		_, err := m.Entries()
		wantError(t, err, cause)
	}
}

func TestSigningAgainMakesTheSameEntry(t *testing.T) {
	g := testGenesis(version2)
	for _, m := range []Motion{{Grants: []GrantTerms{bobTerms}}, {Revoke: []Revocation{{Key: bob.Public()}}}, {Remove: []ReplicaID{{1}}}} {
		first, second := enacted(g, m, founders...), enacted(g, m, identity(103), administrator)
		if keyOf(first) != keyOf(second) || bytes.Equal(first.Body, second.Body) {
			t.Errorf("other signers give entry %x in place of %x", keyOf(second), keyOf(first))
		}
	}
}

// Release 1 refuses a field that it does not know, even an empty one.
func TestAFileOfVersion1HasNoFieldOfVersion2(t *testing.T) {
	g, motion := testGenesis(), signedMotion()
	receipt := readExamples(examplesDir)["valid-receipt.json"]
	genesis := func(file []byte) error { _, err := ParseGenesis(file); return err }
	card := func(file []byte) error { _, err := ParseMemberCard(file); return err }
	motions := func(file []byte) error { _, err := ParseMotion(file); return err }
	receipts := func(file []byte) error { _, err := ParseReceipt(file); return err }
	for _, c := range []struct {
		parse          func([]byte) error
		file           []byte
		beside, fields string
	}{
		{genesis, g.JSON(), "quorum", "readers names grants"},
		{card, motion.Add[0].JSON(), "addrs", "name name_signature"},
		{motions, motion.JSON(), "remove", "administration grants revoke succession"},
		{motions, motion.JSON(), "quorum", "readers names grants"},
		{motions, motion.JSON(), "addrs", "name name_signature"},
		{receipts, receipt, "data_root", "approvals steps"},
		{receipts, receipt, "count", "authority"},
	} {
		must(0, c.parse(c.file))
		for field := range strings.FieldsSeq(c.fields) {
			for _, empty := range []string{"null", "[]", `""`, "{}"} {
				file := bytes.Replace(c.file, []byte(`"`+c.beside+`"`), []byte(`"`+field+`": `+empty+`, "`+c.beside+`"`), 1)
				wantError(t, c.parse(file), `its field "`+field+`" needs version 2`)
			}
		}
	}
	for _, file := range [][]byte{receipt, motion.Add[0].JSON()} {
		file = bytes.Replace(file, []byte(`"version": 1`), []byte(`"version": 2`), 1)
		wantError(t, errors.Join(receipts(file), card(file)), "its content is of version 1")
	}
}

func TestANamedCardServesVersion1WithoutItsName(t *testing.T) {
	named, plain := signedMotion(), signedMotion()
	named.Add[0] = namedCard()
	if !bytes.Equal(named.JSON(), plain.JSON()) || !bytes.Equal(must(named.Entry()).Header, must(plain.Entry()).Header) {
		t.Error("the name shows on a network of version 1")
	}
	_, err := namedCard().Named(identity(8), strings.Repeat("n", 129))
	wantError(t, err, "the limit is 128")
}

func FuzzMotionAndCardOfVersion2(f *testing.F) {
	var genuine []Entry
	for _, m := range motionsV2() {
		f.Add(m.JSON())
		genuine = append(genuine, must(m.Entries())...)
	}
	good := namedCard()
	f.Add(good.JSON())
	f.Fuzz(func(t *testing.T, data []byte) {
		var m *Motion
		var err error
		frugally(t, data, func() { m, err = ParseMotion(data) })
		if err == nil && !bytes.Equal(must(ParseMotion(m.JSON())).JSON(), m.JSON()) {
			t.Fatal("it changes on being encoded")
		}
		if err == nil && m.Missing() == 0 {
			for _, e := range must(m.Entries()) {
				if !slices.ContainsFunc(genuine, func(other Entry) bool { return bytes.Equal(other.Header, e.Header) }) {
					t.Fatal("the signatures serve another entry")
				}
			}
		}
		if card, err := ParseMemberCard(data); err == nil && card.PeerKey == good.PeerKey && card.Name != "" && !reflect.DeepEqual(card, good) {
			t.Fatal("the signatures serve another card")
		}
	})
}

// A quorum signed all that is in these files, and nobody can sign more. So an operation may show only if a receipt that holds showed it.
func FuzzReceiptOfVersion2(f *testing.F) {
	g, receipts := testGenesis(version2), maps.Clone(honestReceipts())
	for _, name := range []string{"void", "dormant-in-its-cut", "before-the-cut", "add-only-removal", "another-keys-grant", "unapproved-change"} {
		receipts[name] = trials()[name].receipt
	}
	counting := map[string]bool{}
	for name, receipt := range receipts {
		f.Add(receipt.JSON())
		if trials()[name].inGo == "" {
			counting[fmt.Sprint(keyOf(Entry{Header: receipt.Entries[0].Header}), [][]byte{receipt.Entries[0].Operations[0]})] = true
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var receipt *Receipt
		var err error
		frugally(t, data, func() { receipt, err = ParseReceipt(data) })
		if err != nil {
			return
		}
		attested, err := receipt.Verify(g)
		if err == nil && !bytes.Equal(must(ParseReceipt(receipt.JSON())).JSON(), receipt.JSON()) {
			t.Fatal("it changes on being encoded")
		}
		for _, entry := range attested.Entries {
			if !counting[fmt.Sprint(entry.Key, entry.Operations)] {
				t.Fatalf("it shows %x, which does not count", entry.Operations)
			}
		}
	})
}
