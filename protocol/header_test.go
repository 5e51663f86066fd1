package protocol

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// These lay out headers as docs/formats.md says, without the package's own encoders.

func headerOfKind(g *Genesis, kind byte, height uint64, rest ...[]byte) []byte {
	network := g.Network()
	start := slices.Concat(fmt.Appendf(nil, "rala/entry/%d\x00", g.Version()), network[:], []byte{kind})
	return append(binary.BigEndian.AppendUint64(start, height), slices.Concat(rest...)...)
}

func sizedText(text string) []byte { return layout.AppendSized(nil, []byte(text)) }

// countedHashes gives a count, and that many hashes which start with these bytes.
func countedHashes(firsts ...byte) []byte {
	data := []byte{byte(len(firsts))}
	for _, first := range firsts {
		data = append(append(data, first), make([]byte, 31)...)
	}
	return data
}

func upTo(n byte) (numbers []byte) {
	for i := range n {
		numbers = append(numbers, i+1)
	}
	return numbers
}

// headerCase is a header of version 2, and the cause that makes it invalid, if any.
type headerCase struct {
	header []byte
	cause  string
}

func rightsHeaders(g *Genesis) map[string]headerCase {
	key, root := bob.Public(), Hash{9}
	holder, size := slices.Concat(key[:], []byte{0, 0, 0, 1}), make([]byte, 8)
	grant := func(name string, count int, right byte, prefix string) []byte {
		scopes := bytes.Repeat(append([]byte{right}, sizedText(prefix)...), count)
		return headerOfKind(g, signed.KindGrant, 0, holder, sizedText(name), []byte{byte(count)}, scopes)
	}
	return map[string]headerCase{
		"grant":              {grant("\ufeffé", 2, 1, "a/"), ""},
		"read-only grant":    {grant("", 0, 0, ""), ""},
		"largest grant":      {grant(strings.Repeat("n", 128), 32, 0, strings.Repeat("p", 256)), ""},
		"long name":          {grant(strings.Repeat("n", 129), 1, 0, ""), "a name has 129 bytes, and the limit is 128"},
		"many scopes":        {grant("", 33, 0, ""), "it has 33 scopes, and the limit is 32"},
		"long prefix":        {grant("", 1, 0, strings.Repeat("p", 257)), "a scope has 257 bytes, and the limit is 256"},
		"surrogate in name":  {grant("\xed\xa0\x80", 1, 0, ""), "is not UTF-8"},
		"overlong in prefix": {grant("", 1, 0, "\xc0\xaf"), "is not UTF-8"},
		"third right":        {grant("", 1, 2, ""), "no right has the number 2"},
		"grant for no key":   {headerOfKind(g, signed.KindGrant, 0, make([]byte, 41)), "its key is missing"},
		"revocation":         {headerOfKind(g, signed.KindRevocation, 0, holder), ""},
		"high revocation":    {headerOfKind(g, signed.KindRevocation, 1, holder), "no entry has kind 3 and height 1"},
		"cut":                {headerOfKind(g, signed.KindCut, 0, holder, root[:], size), ""},
		"cut without a size": {headerOfKind(g, signed.KindCut, 0, holder, root[:]), "ends too soon"},
		"next kind":          {headerOfKind(g, signed.KindCut+1, 0), ""},
		"last kind":          {headerOfKind(g, 255, 7, make([]byte, 16384-54)), ""},
		"foreign later kind": {headerOfKind(testGenesis(func(c *Charter) { c.Version = 2 }), 9, 0), "another network"},
		"tag of version 1":   {bytes.Replace(headerOfKind(g, 9, 0), []byte("/2"), []byte("/1"), 1), "not an entry"},
		"ungranted data":     {writeUnder(g, bob, bobTerms, 1, bobsPut).Header, ""},
		"unsigned data":      {forged(writeUnder(g, bob, bobTerms, 1, bobsPut)).Header, "did not sign"},
	}
}

func changeHeaders(g *Genesis) map[string]headerCase {
	change := func(marks ...[]byte) []byte {
		return headerOfKind(g, signed.KindChange, 0, countedHashes(1), []byte{byte(len(marks))}, slices.Concat(marks...))
	}
	succession := func(replaces []byte, threshold byte, administrators ...byte) []byte {
		return slices.Concat([]byte{32}, countedHashes(replaces...), []byte{threshold}, countedHashes(administrators...))
	}
	added := func(name string) []byte { return slices.Concat([]byte{1}, make([]byte, 64), sizedText(name)) }
	removed, one := append([]byte{2}, make([]byte, 32)...), []byte{0}
	return map[string]headerCase{
		"unapproved change":     {change(removed, added("é")), ""},
		"long replica name":     {change(added(strings.Repeat("n", 129))), "a name has 129 bytes"},
		"mark of no kind":       {change(append([]byte{64}, make([]byte, 32)...)), "no mark has kind 64"},
		"succession":            {change(succession(one, 2, 2, 1)), ""},
		"largest succession":    {change(succession(upTo(64), 32, upTo(32)...)), ""},
		"succession with more":  {change(removed, succession(one, 1, 1)), "stands alone"},
		"replaces none":         {change(succession(nil, 1, 1)), "does not name the administrations"},
		"replaces out of order": {change(succession([]byte{2, 1}, 1, 1)), "out of order"},
		"replaces too many":     {change(succession(upTo(65), 1, 1)), "it has 65 roots, and the limit is 64"},
		"threshold of zero":     {change(succession(one, 0, 1)), "the threshold must be from 1 to the 1"},
		"threshold unreachable": {change(succession(one, 3, 1, 2)), "the threshold must be from 1 to the 2"},
		"no successor":          {change(succession(one, 1)), "1 to 32 administrators"},
		"many successors":       {change(succession(one, 1, upTo(33)...)), "it has 33 administrators, and the limit is 32"},
		"successor twice":       {change(succession(one, 2, 1, 1)), "stands twice"},
		"successor of zeros":    {change(succession(one, 1, 0)), "a key is missing"},
	}
}

func headerCases(g *Genesis) map[string]headerCase {
	cases := rightsHeaders(g)
	maps.Copy(cases, changeHeaders(g))
	return cases
}

// forgeriesOf accuses a replica that signed one value with all these headers, once for each.
func forgeriesOf(g *Genesis, headers ...[]byte) (proofs []*Proof) {
	var entries []Entry
	for _, header := range headers {
		entries = append(entries, Entry{Header: header})
	}
	signer, value := members()[0], valueOf(entries...)
	statement := signer.testify(g, value, value)
	for _, e := range entries {
		proofs = append(proofs, showing(signer.accusal(g, Forgery, statement), e, value, nil))
	}
	return proofs
}

func TestOnlyAMalformedOrUnsignedHeaderOfVersion2Convicts(t *testing.T) {
	g := testGenesis(version2)
	for name, c := range headerCases(g) {
		t.Run(name, func(t *testing.T) {
			_, err := signed.Validate(g, c.header)
			verdict := forgeriesOf(g, c.header)[0].Verify(g)
			if c.cause == "" {
				wantError(t, verdict, "the entry that it calls forged is valid")
				return
			}
			wantError(t, err, c.cause)
			if verdict != nil {
				t.Error(verdict)
			}
		})
	}
}

func TestNothingOfVersion2IsValidInVersion1(t *testing.T) {
	v2, v1 := testGenesis(version2), testGenesis(twoOfThree)
	const kindOffset = 45
	for name, c := range headerCases(v2) {
		moved := slices.Concat(headerOfKind(v1, 0, 0)[:kindOffset], c.header[kindOffset:])
		for _, header := range [][]byte{c.header, moved} {
			if _, err := signed.Validate(v1, header); err == nil {
				t.Errorf("%s is valid", name)
			}
		}
	}
}

// A verifier that called one more header invalid would convict honest replicas.
func TestJavaScriptCallsTheSameHeadersValid(t *testing.T) {
	needNode(t)
	for _, g := range []*Genesis{testGenesis(twoOfThree), testGenesis(version2)} {
		cases := headerCases(g)
		var headers [][]byte
		for _, name := range slices.Sorted(maps.Keys(cases)) {
			headers = append(headers, cases[name].header)
		}
		for _, name := range []string{"grant", "revocation", "cut", "succession", "unapproved change"} {
			header := cases[name].header
			for i := 45; i < len(header) && g.Version() > 1; i += 3 {
				changed := bytes.Clone(header)
				changed[i] ^= 1 << (i % 8)
				headers = append(headers, changed)
			}
			headers = append(headers, header[:len(header)-1], slices.Concat(header, []byte{0}))
		}
		files := map[string][]byte{"genesis.json": g.JSON()}
		for i, proof := range forgeriesOf(g, headers...) {
			files[fmt.Sprint(i, ".json")] = proof.JSON()
		}
		judgeInBoth(t, files)
	}
}

// reencoded lays out what a valid header says, by the way that an honest peer would take. It gives nil for the other kinds.
func reencoded(g *Genesis, c signed.Content) []byte {
	switch {
	case c.Grant != nil:
		return signed.NewGrantEntry(g, c.Grant).Header
	case c.Revocation != nil:
		return signed.NewRevocationEntry(g, *c.Revocation).Header
	case c.Cut != nil:
		return signed.NewCutEntry(g, *c.Cut).Header
	}
	return nil
}

// Nobody can sign here, so valid data is the one entry given. Package signed fuzzes the changes, whose marks it keeps to itself.
func FuzzHeaderOfVersion2(f *testing.F) {
	g := testGenesis(version2)
	cases := headerCases(g)
	for _, c := range cases {
		f.Add(c.header)
	}
	f.Fuzz(func(t *testing.T, header []byte) {
		var content signed.Content
		var err error
		frugally(t, header, func() { content, err = signed.Validate(g, header) })
		if err != nil {
			return
		}
		key, hasKey := Entry{Header: header}.Key()
		switch again := reencoded(g, content); {
		case !hasKey:
			t.Fatal("a valid header has no key")
		case key.Kind() == signed.KindData && !bytes.Equal(header, cases["ungranted data"].header):
			t.Fatal("data that nobody signed is valid")
		case key.Kind() >= signed.KindGrant && key.Kind() <= signed.KindCut && !bytes.Equal(again, header):
			t.Fatal("it changes on being encoded")
		}
	})
}
