package motions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Grant is the flags of `rala admin grant`.
type Grant struct {
	Name              string
	Prefixes          []string
	AddOnly, ReadOnly bool
	Replace           bool // the key's present grants end, and are not added to
}

// Draft is a [Drafter] that grants each writer that the words name.
func (g *Grant) Draft(ctx context.Context, t target.Target, m *protocol.Motion, words []string) error {
	if m.Charter.Version < 2 {
		return g.draftVersion1(ctx, t, m, words)
	}
	if err := g.check(); err != nil {
		return exit.BadUsage(err)
	}
	listed, err := readWriters(ctx, t, m.Charter)
	if err != nil {
		return err
	}
	for _, word := range words {
		to, err := findGrantee(ctx, t, listed, word)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(m.Grants, func(terms protocol.GrantTerms) bool { return terms.Key == to.key }) {
			return exit.BadUsage(fmt.Errorf("the key %s stands twice", to.key))
		}
		name, err := g.nameFor(to, listed, m.Grants)
		if err != nil {
			return err
		}
		if err := g.addTo(m, to.key, name, listed.Of(to.key)); err != nil {
			return err
		}
	}
	return nil
}

func (g *Grant) draftVersion1(ctx context.Context, t target.Target, m *protocol.Motion, words []string) error {
	switch {
	case g.Name != "" || len(g.Prefixes) > 0 || g.AddOnly || g.ReadOnly || g.Replace:
		return writers.NeedsVersion2()
	case len(words) > 1:
		return exit.BadUsage(errors.New("on a network of version 1 a motion grants one writer"))
	}
	if key, isKey := parseKey(words[0]); isKey {
		m.Writer = &key
		return nil
	}
	card, err := FindCard(ctx, t, words[0])
	m.Writer = &card.PeerKey
	return err
}

func (g *Grant) check() error {
	switch {
	case g.ReadOnly && g.AddOnly:
		return errors.New("--read-only contradicts --add-only")
	case g.ReadOnly && len(g.Prefixes) > 0:
		return errors.New("--read-only contradicts --scope: a scope is where a writer may write, and reading is all or nothing")
	case slices.Contains(g.Prefixes, ""):
		return errors.New("a --scope is empty; to cover everything, give none")
	}
	return nil
}

func (g *Grant) scopes() []protocol.Scope {
	var scopes []protocol.Scope
	for _, prefix := range g.Prefixes {
		scopes = append(scopes, protocol.Scope{Prefix: prefix, AddOnly: g.AddOnly})
	}
	if len(scopes) == 0 && !g.ReadOnly {
		scopes = []protocol.Scope{{AddOnly: g.AddOnly}}
	}
	return writers.Union(scopes)
}

// nameFor takes no name from a card if another key writes under it, since a card's owner chooses that name.
func (g *Grant) nameFor(to grantee, listed writers.List, drafted []protocol.GrantTerms) (string, error) {
	held := listed.Of(to.key)
	chosen := cmp.Or(g.Name, held.InForce().Name())
	name := cmp.Or(chosen, to.name, held.Name())
	isTaken := len(listed.Named(name).InForce()) > 0 || slices.ContainsFunc(drafted, func(t protocol.GrantTerms) bool { return t.Name == name })
	if _, isKey := parseKey(name); isKey {
		return "", exit.Fail(exit.Usage, fmt.Errorf("the name %q would pass for a key", name), "choose another with --name.")
	}
	if chosen == "" && name != "" && isTaken {
		return "", exit.Fail(exit.Usage, fmt.Errorf("the key %.8s would be named %q, and another key has that name", to.key, name),
			"choose a name with --name; grants of one name are one writer.")
	}
	return name, nil
}

// addTo drafts one key's grant. A wider one has the old scopes too, so that one batch may use them all. One that takes
// something away, or has another name, is of the next generation, and the same motion revokes the present ones.
func (g *Grant) addTo(m *protocol.Motion, key protocol.PeerKey, name string, held writers.List) error {
	terms := protocol.GrantTerms{Key: key, Generation: held.NextGeneration(), Name: name, Scopes: g.scopes()}
	inForce := held.InForce()
	present := inForce.Latest()
	if len(present) == 0 {
		m.Grants = append(m.Grants, terms)
		return nil
	}
	asked, has := terms.Scopes, present.Scopes()
	if !g.Replace {
		terms.Scopes = writers.Union(has, asked)
	}
	isRenamed := name != present.Name()
	switch {
	case isRenamed, g.Replace && (len(inForce) > 1 || !writers.Covers(asked, has)):
		m.Revoke = append(m.Revoke, revocationsOf(inForce)...)
	case !writers.Covers(has, asked), isPartOf(asked, has) && len(present) > 1:
		terms.Generation = present[0].Generation
	case isPartOf(asked, has):
		terms.Generation, terms.Scopes = present[0].Generation, present[0].Scopes // the very same grant, which changes nothing
	default:
		err := fmt.Errorf("nothing changed: %s may %s already, and a grant only adds", writers.Label(key, name), writers.DescribeScopes(has))
		return exit.Fail(exit.Usage, err, "to take the rest away, add --replace.")
	}
	m.Grants = append(m.Grants, terms)
	return nil
}

// isPartOf tells a grant that was given before from one that asks for less than the key has.
func isPartOf(asked, has []protocol.Scope) bool {
	isNew := func(s protocol.Scope) bool { return !slices.Contains(has, s) }
	return !slices.ContainsFunc(asked, isNew) && (len(asked) > 0 || len(has) == 0)
}

// readWriters makes a quorum read first, since the generation of a grant follows from all that went before.
func readWriters(ctx context.Context, t target.Target, charter protocol.Charter) (writers.List, error) {
	if err := writers.CheckListed(charter); err != nil {
		return nil, err
	}
	if _, err := t.Snapshot(ctx, api.Query{}); err != nil {
		return nil, fmt.Errorf("nothing was changed: %w", err)
	}
	return t.Writers(ctx)
}
