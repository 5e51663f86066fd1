package promise

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"testing"
)

// definitions is a small API. The fixture's release defines it in protocol; its later version, in protocol/internal/signed.
const definitions = `
import "example.org/iter"

type Kind uint8
const Majority Kind = 1
var ErrForged error
type Card struct{ Name string "json:\"name\" doc:\"Who it is.\"" }
type Genesis struct {
	Card
	Kind Kind "json:\"kind\""
	Size int
	cache int
}
func (g Genesis) ID() string { return "" }
func (g *Genesis) Cards() iter.Seq[Card] { return nil }
func (g *Genesis) Summary() summary { return summary{} }
type summary struct{ Count int }
type Span struct{ First, Last int }
type Disk interface{ Load(Kind) Genesis }
type Set[T comparable] struct{ First T }
func (s *Set[T]) Has(T) bool { return false }
func Parse([]byte) (*Genesis, error) { return nil, nil }
`

const forwarding = `
import "` + module + `/protocol/internal/signed"

type (
	Kind = signed.Kind
	Card = signed.Card
	Genesis = signed.Genesis
	Disk = signed.Disk
	Span = signed.Span
	Set[T comparable] = signed.Set[T]
)
const Majority = signed.Majority
var ErrForged = signed.ErrForged
func Parse(text []byte) (*Genesis, error) { return signed.Parse(text) }
`

const user = `
import "` + module + `/protocol"

func Open(protocol.Disk, protocol.Set[int]) *protocol.Genesis { return nil }
`

// fixture is a module that is type-checked in memory, by import path.
type fixture map[string]*types.Package

func (f fixture) Import(path string) (*types.Package, error) { return f[path], nil }

func (f fixture) add(t *testing.T, path, source string) *types.Package {
	t.Helper()
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, path, "package "+path[strings.LastIndex(path, "/")+1:]+"\n"+source, 0)
	if err != nil {
		t.Fatal(err)
	}
	f[path], err = (&types.Config{Importer: f}).Check(path, positions, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return f[path]
}

func newFixture(t *testing.T) fixture {
	f := fixture{}
	f.add(t, "example.org/iter", "type Seq[T any] func(func(T) bool)")
	return f
}

func beforeTheMove(t *testing.T) []*types.Package {
	f := newFixture(t)
	return []*types.Package{f.add(t, module+"/protocol", definitions), f.add(t, module+"/node", user)}
}

// afterTheMove returns the later version, with one piece of its source replaced.
func afterTheMove(t *testing.T, from, to string) []*types.Package {
	source := definitions + forwarding
	if !strings.Contains(source, from) {
		t.Fatalf("the fixture has no %q", from)
	}
	f := newFixture(t)
	return []*types.Package{
		f.add(t, module+"/protocol/internal/signed", strings.Replace(definitions, from, to, 1)),
		f.add(t, module+"/protocol", strings.Replace(forwarding, from, to, 1)),
		f.add(t, module+"/node", user),
	}
}

func TestTheGuardAcceptsAFaithfulMove(t *testing.T) {
	for name, edit := range map[string]struct{ from, to string }{
		"nothing else":        {"cache int", "cache int"},
		"a private field":     {"cache int", "cache, hits uint"},
		"a field's doc":       {"Who it is.", "Its name."},
		"an internal name":    {"type Kind uint8", "type Kind uint8\nfunc Reset(*Genesis) {}"},
		"an unreachable type": {"cache int", "cache *Cache }\ntype Cache struct{ Hits int"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, complaint := range compare(beforeTheMove(t), afterTheMove(t, edit.from, edit.to), nil) {
				t.Error(complaint)
			}
		})
	}
}

func TestTheGuardSeesThroughAliases(t *testing.T) {
	const breaks, adds = "release 1: ", additionsFile + ": "
	for _, edit := range []struct{ from, to, want string }{
		{"Size int", "", breaks + "protocol.Genesis.Size: removed"},
		{"Size int", "Size uint", breaks + "protocol.Genesis.Size: changed from int to uint"},
		{`json:\"kind\"`, `json:\"rule\"`, breaks + "protocol.Genesis.Kind `json:\"kind\"`: removed"},
		{"Size int", `Size int "json:\"size\""`, adds + "protocol.Genesis.Size `json:\"size\"`: added"},
		{"cache int", "cache []int", breaks + "protocol.Genesis: old is comparable, new is not"},
		{"\tCard\n", "\tCard Card\n", breaks + "protocol.Genesis.Name: removed"},
		{"ID()", "id()", breaks + "protocol.Genesis.ID: removed"},
		{"(g Genesis) ID", "(g *Genesis) ID", breaks + "protocol.Genesis.ID: removed"},
		{"ID() string", "ID(int) string", breaks + "protocol.Genesis.ID: changed"},
		{"Seq[Card]", "Seq[Kind]", breaks + "(*protocol.Genesis).Cards: changed"},
		{"Count int", "Total int", breaks + "hidden.summary.Count: removed"},
		{"Has(T)", "Has(T, T)", breaks + "(*protocol.Set[T comparable]).Has: changed"},
		{"Load(Kind) Genesis", "Load(Kind) Genesis; Sync()", breaks + "protocol.Disk.Sync: added"},
		{"Kind = 1", "Kind = 2", breaks + "protocol.Majority: value changed from 1 to 2"},
		{"var ErrForged = signed.ErrForged", "", breaks + "protocol.ErrForged: removed"},
		{"Card = signed.Card", "Card signed.Card", breaks + "protocol.Genesis.Card: changed"},
		{"cache int", "Cache int", adds + "protocol.Genesis.Cache: added"},
		{"type Kind uint8", "type Kind uint8\nfunc (*Genesis) Encode() {}", adds + "(*protocol.Genesis).Encode: added"},
		{"cache int", "inner }\ntype inner struct{ Hits int", adds + "protocol.Genesis.Hits: added"},
		{"Count int", "Count, Total int", adds + "hidden.summary.Total: added"},
		{"const Majority =", "const Two = 2\nconst Majority =", adds + "protocol.Two: added"},
	} {
		t.Run(edit.want, func(t *testing.T) {
			complaints := compare(beforeTheMove(t), afterTheMove(t, edit.from, edit.to), nil)
			if !slices.ContainsFunc(complaints, func(complaint string) bool { return strings.Contains(complaint, edit.want) }) {
				t.Errorf("after %q became %q, the guard said only %q", edit.from, edit.to, complaints)
			}
		})
	}
}

func TestTheListExcusesAdditionsAndNothingElse(t *testing.T) {
	for name, c := range map[string]struct {
		from, to, listed string
		complaints       int
	}{
		"an addition":              {"cache int", "Cache int", "protocol.Genesis.Cache: added", 0},
		"an addition that is gone": {"cache int", "cache int", "protocol.Genesis.Cache: added", 1},
		"a break":                  {"Size int", "", "protocol.Genesis.Size: removed", 2},
	} {
		complaints := compare(beforeTheMove(t), afterTheMove(t, c.from, c.to), []string{c.listed})
		if len(complaints) != c.complaints {
			t.Errorf("%s: got %q, want %d complaints", name, complaints, c.complaints)
		}
	}
}
