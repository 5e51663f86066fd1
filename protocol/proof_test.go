package protocol

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/rala-project/rala/protocol/trie"
)

func forged(e Entry) Entry {
	header := bytes.Clone(e.Header)
	header[len(header)-64] ^= 1
	return Entry{Header: header, Body: e.Body}
}

func (m member) accusal(g *Genesis, offence Offence, statements ...Testimony) *Proof {
	return &Proof{Network: g.Network(), Offence: offence, Accused: m.card().ID(), Card: m.card(), Statements: statements}
}

func showing(p *Proof, e Entry, presentIn trie.Trie, absentFrom *trie.Trie) *Proof {
	p.Entry, p.Present = e.Header, new(presentIn.Prove(keyOf(e)))
	if absentFrom != nil {
		p.Absent = new(absentFrom.Prove(keyOf(e)))
	}
	return p
}

// trueProofs has one of each form.
func trueProofs(g *Genesis) map[string]*Proof {
	liar, e := members()[0], testEntries(g, 6)
	small, twin, large := valueOf(e[:3]...), valueOf(e[1:4]...), valueOf(e[1:]...)
	bad := forged(e[0])
	tainted := large.Union(valueOf(bad))

	ofProposal := showing(liar.accusal(g, Omission, liar.testify(g, large, small)), e[0], small, &large)
	ofProposal.Source = &Source{Root: small.Root(), Nonce: &Salt{1}}
	ofBase := showing(liar.accusal(g, Omission, liar.testify(g, large, large, small.Root())), e[0], small, &large)
	ofBase.Source = &Source{Root: small.Root()}
	return map[string]*Proof{
		"equal sizes":          liar.accusal(g, Equivocation, liar.testify(g, small, small), liar.testify(g, twin, twin)),
		"unequal sizes":        showing(liar.accusal(g, Equivocation, liar.testify(g, small, small), liar.testify(g, large, large)), e[0], small, &large),
		"omission of proposal": ofProposal,
		"omission of base":     ofBase,
		"forgery":              showing(liar.accusal(g, Forgery, liar.testify(g, tainted, large)), bad, tainted, nil),
	}
}

func judge(g *Genesis, file []byte) error {
	proof, err := ParseProof(file)
	if err != nil {
		return err
	}
	return proof.Verify(g)
}

func TestAProofHoldsHoweverItsFileWasSaved(t *testing.T) {
	g := testGenesis()
	for name, proof := range trueProofs(g) {
		text := string(proof.JSON())
		for form, saved := range map[string]string{
			"as written": text,
			"one line":   strings.Join(strings.Fields(text), ""),
			"CRLF":       strings.ReplaceAll(text, "\n", "\r\n"),
			"UTF-8 mark": "\ufeff" + text,
			"UTF-16":     must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)),
		} {
			if err := judge(g, []byte(saved)); err != nil {
				t.Errorf("%s, %s: %v", name, form, err)
			}
		}
	}
}

func TestARefusedProofNamesTheCause(t *testing.T) {
	g := testGenesis()
	good := string(trueProofs(g)["forgery"].JSON())
	for cause, file := range map[string]string{
		"it is empty":           " \n",
		"cut short":             good[:len(good)/2],
		"not JSON: line 1":      "proof\n" + good,
		"not a JSON object":     "[]",
		`format is "rala-genes`: string(g.JSON()),
		"it has version 2":      strings.Replace(good, `"version": 1`, `"version": 2`, 1),
		`unknown field "note"`:  strings.Replace(good, `"offence"`, `"note": 1, "offence"`, 1),
		"is no offence":         strings.Replace(good, "forgery", "treason", 1),
		"larger than the limit": good + strings.Repeat(" ", MaxDocumentBytes),
		"it is for network":     string(trueProofs(otherGenesis())["forgery"].JSON()),
	} {
		wantError(t, judge(g, []byte(file)), cause)
	}
}

func TestEveryDigitOfAProofIsChecked(t *testing.T) {
	g := testGenesis()
	for name, proof := range trueProofs(g) {
		file := proof.JSON()
		// The chains are most of a file, and package keys checks their every byte.
		for i := 0; i < len(file); i++ {
			if bytes.HasPrefix(file[i:], []byte(`"chain": "`)) {
				i += len(`"chain": "`) + 2*len(proof.Statements[0].Chain.Bytes()) - 8
			}
			if digit := file[i]; '0' <= digit && digit <= '9' {
				file[i] ^= 1
				if judge(g, file) == nil {
					t.Errorf("%s: it holds with byte %d changed, in %q", name, i, file[max(i-40, 0):i+1])
				}
				file[i] = digit
			}
		}
	}
}

// framersMaterial returns an honest replica's statements on a chain of values, and the worst that can be put beside them.
func framersMaterial(g *Genesis, honest member, random *rand.Rand) (entries []Entry, values []trie.Trie, statements []Testimony) {
	entries, values = testEntries(g, 5), []trie.Trie{{}}
	for i := range entries {
		value := valueOf(entries[:i+1]...)
		statements = append(statements, honest.testify(g, value, values[random.IntN(i+1)], values[i/2].Root()), honest.testify(g, value, value))
		values = append(values, value)
	}
	// What the key signed for another network, and what another replica signed, fit the framer's purpose.
	rival := valueOf(entries[4], forged(entries[0]))
	statements = append(statements, honest.testify(otherGenesis(), rival, values[5]), members()[1].testify(g, rival, values[5]))
	return append(entries, forged(entries[0])), append(values, rival), statements
}

// The framer has every statement of an honest replica, and mixes them with any entries and paths.
func TestNoArrangementOfHonestMaterialConvicts(t *testing.T) {
	g, honest, random := testGenesis(), members()[0], rand.New(seeded(1))
	entries, values, statements := framersMaterial(g, honest, random)
	causes := map[string]bool{}
	for range 6000 {
		pick := func(n int) int { return random.IntN(n) }
		first, entry := statements[pick(len(statements))], entries[pick(len(entries))]
		path := func(likely Hash) *trie.Path {
			value := values[pick(len(values))]
			if i := slices.IndexFunc(values, func(v trie.Trie) bool { return v.Root() == likely }); i >= 0 && pick(4) > 0 {
				value = values[i]
			}
			if pick(4) == 0 {
				return new(value.Prove(keyOf(entries[pick(len(entries))])))
			}
			return new(value.Prove(keyOf(entry)))
		}
		proof := honest.accusal(g, []Offence{Equivocation, Omission, Forgery}[pick(3)], first)
		proof.Entry, proof.Present = entry.Header, path(first.Root)
		switch proof.Offence {
		case Equivocation:
			proof.Statements = append(proof.Statements, statements[pick(len(statements))])
			proof.Absent = path(proof.Statements[1].Root)
			if pick(4) == 0 {
				proof.Entry, proof.Present, proof.Absent = nil, nil, nil
			}
		case Omission:
			proof.Source = &Source{Root: values[pick(len(values))].Root(), Nonce: []*Salt{nil, {1}}[pick(2)]}
			proof.Present, proof.Absent = path(proof.Source.Root), path(first.Root)
		case Forgery:
		}
		err := proof.Verify(g)
		if err == nil {
			t.Fatalf("an honest replica is convicted:\n%s", proof.JSON())
		}
		cause, _, _ := strings.Cut(err.Error(), " value ")
		causes[cause] = true
	}
	lastChecks := []string{"it does not show the entry in", "it does not show the entry missing from", "the entry that it calls forged is valid"}
	for _, last := range lastChecks {
		if !causes[last] {
			t.Errorf("no attempt got as far as %q, only to %q", last, slices.Sorted(maps.Keys(causes)))
		}
	}
}
