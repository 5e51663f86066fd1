package protocol

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// emptyPart is what an absent part reads as.
var emptyPart = regexp.MustCompile(`^(null|false|0|\[\]|"0*")$`)

// A mutator changes one part of a JSON file at a time: it alters each number and string, and drops each field and item.
type mutator struct {
	random  *rand.Rand
	stride  int // one digit is changed in each stretch of this many
	mutants map[string][]byte
}

func mutantsOf(file []byte, stride int) map[string][]byte {
	var tree any
	must(0, json.Unmarshal(file, &tree))
	m := mutator{random: rand.New(seeded(1)), stride: stride, mutants: map[string][]byte{}}
	m.walk("", tree, func(changed any) any { return changed })
	return m.mutants
}

// walk takes a part, and a function that gives the whole file with another in its place.
func (m mutator) walk(path string, part any, whole func(changed any) any) {
	add := func(name string, changed any) { m.mutants[name] = must(json.Marshal(whole(changed))) }
	switch part := part.(type) {
	case bool:
		add(path, !part)
	case float64:
		add(path, part+1)
	case string:
		stride := m.stride
		if strings.HasSuffix(path, "chain") { // package keys checks every byte of one
			stride = len(part)
		}
		for start := 0; start < len(part); start += stride {
			at, digit := start+m.random.IntN(min(stride, len(part)-start)), "0"
			if part[at] == '0' {
				digit = "1"
			}
			add(fmt.Sprint(path, "@", at), part[:at]+digit+part[at+1:])
		}
	case []any:
		for i, item := range part {
			add(fmt.Sprint(path, ".", i, "-dropped"), slices.Concat(part[:i], part[i+1:]))
			m.walk(fmt.Sprint(path, ".", i), item, func(changed any) any { return whole(slices.Concat(part[:i], []any{changed}, part[i+1:])) })
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(part)) {
			with := func(changed any) map[string]any {
				fields := maps.Clone(part)
				fields[name] = changed
				return fields
			}
			if !emptyPart.Match(must(json.Marshal(part[name]))) {
				add(path+"."+name+"-dropped", with(nil))
			}
			m.walk(path+"."+name, part[name], func(changed any) any { return whole(with(changed)) })
		}
	}
}

func TestEveryPartOfAReceiptIsChecked(t *testing.T) {
	v1 := readExamples(examplesDir)
	files := map[*Genesis][][]byte{must(ParseGenesis(v1["genesis.json"])): {v1["valid-receipt-after-a-change.json"]}}
	v2 := testGenesis(version2)
	for _, receipt := range honestReceipts() {
		files[v2] = append(files[v2], receipt.JSON())
	}
	for g, receipts := range files {
		for _, file := range receipts {
			mutants := mutantsOf(file, 48)
			if err := verdictOf(g, file); err != nil || len(mutants) < 80 {
				t.Fatalf("%d mutants of a receipt whose verdict is %v", len(mutants), err)
			}
			for part, mutant := range mutants {
				if verdictOf(g, mutant) == nil {
					t.Errorf("version %d: it holds with %s", g.Version(), part)
				}
			}
		}
	}
}

func TestJavaScriptChecksEveryPartOfAReceipt(t *testing.T) {
	needNode(t)
	files := map[string][]byte{"genesis.json": testGenesis(version2).JSON()}
	for _, name := range []string{"receipt", "receipt-held-by-a-cut"} {
		for part, mutant := range mutantsOf(honestReceipts()[name].JSON(), 128) {
			files[name+part+".json"] = mutant
		}
	}
	for name, verdict := range judgeInBoth(t, files) {
		if verdict.Refusal == "" {
			t.Errorf("%s holds", name)
		}
	}
}

func TestEveryPartOfAGenesisOfVersion2IsInItsID(t *testing.T) {
	g := testGenesis(version2, func(c *Charter) { c.Grants = append(c.Grants, bobTerms) })
	for part, mutant := range mutantsOf(g.JSON(), 16) {
		if other, err := ParseGenesis(mutant); err == nil && other.Network() == g.Network() {
			t.Errorf("the ID stays with %s", part)
		}
	}
	seen := map[Hash]bool{testGenesis().Network(): true, g.Network(): true}
	for i, change := range []func(*Charter){
		func(c *Charter) { *c = testCharter(); c.Version = 2 },
		func(c *Charter) {
			c.Names = map[ReplicaID]string{c.Replicas[1].ID(): "acme", c.Replicas[2].ID(): "café"}
		},
		func(c *Charter) { c.Grants[0].Scopes = nil },
		func(*Charter) {},
	} {
		network := testGenesis(version2, change).Network()
		if seen[network] {
			t.Errorf("change %d: the ID repeats", i)
		}
		seen[network] = true
	}
}
