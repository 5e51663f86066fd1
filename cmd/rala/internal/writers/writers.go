// Package writers answers the command line's questions about the grants that a node lists, and puts them into words.
package writers

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

var core = protocol.Driver(driver.Key{})

// CheckListed says why a network has no grants in its value.
func CheckListed(charter protocol.Charter) error {
	switch {
	case charter.Version < 2:
		return NeedsVersion2()
	case charter.Writers == protocol.OpenWriters:
		return exit.Fail(exit.Usage, errors.New("anyone may write to this network, so it has no grants"),
			"that is fixed when a network is founded; found one with --writers listed, and `rala import` this one's export there.")
	}
	return nil
}

// NeedsVersion2 is the refusal of what a network of version 1 cannot have.
func NeedsVersion2() error {
	return exit.Fail(exit.Usage, protocol.ErrNeedsVersion2, "the runbook has the steps, with `rala export` and `rala import`. Nothing was changed.")
}

// List is grants, as a node lists them.
type List []api.Writer

// Where returns the grants that pass a test.
func (l List) Where(keep func(api.Writer) bool) List {
	return slices.DeleteFunc(slices.Clone(l), func(w api.Writer) bool { return !keep(w) })
}

// Of returns one key's grants.
func (l List) Of(key protocol.PeerKey) List {
	return l.Where(func(w api.Writer) bool { return w.Key == key })
}

// Named returns one writer's grants. The empty name is nobody's.
func (l List) Named(name string) List {
	return l.Where(func(w api.Writer) bool { return w.Name == name && name != "" })
}

// InForce returns those that are not revoked.
func (l List) InForce() List { return l.Where(func(w api.Writer) bool { return !w.Revoked }) }

// Latest returns those of the highest generation.
func (l List) Latest() List {
	var highest uint32
	for _, w := range l {
		highest = max(highest, w.Generation)
	}
	return l.Where(func(w api.Writer) bool { return w.Generation == highest })
}

// Keys lists each key once.
func (l List) Keys() (keys []protocol.PeerKey) {
	for _, w := range l {
		if !slices.Contains(keys, w.Key) {
			keys = append(keys, w.Key)
		}
	}
	return keys
}

// Name returns the name on one key's latest grants, or nothing.
func (l List) Name() (name string) {
	for _, w := range l.Latest() {
		name = max(name, w.Name)
	}
	return name
}

// NextGeneration returns the first generation that one key has not used.
func (l List) NextGeneration() uint32 {
	if len(l) == 0 {
		return 0
	}
	return l[0].NextGeneration
}

// IsEvicted reports whether one key is that of an evicted replica.
func (l List) IsEvicted() bool { return len(l) > 0 && l[0].Evicted }

// Scopes returns all that the grants allow.
func (l List) Scopes() (scopes []protocol.Scope) {
	for _, w := range l {
		scopes = append(scopes, w.Scopes...)
	}
	return Union(scopes)
}

// Union joins scopes in the order of their prefixes, and leaves out each that another covers.
func Union(lists ...[]protocol.Scope) []protocol.Scope {
	union := []protocol.Scope{}
	for _, s := range slices.Concat(lists...) {
		one := []protocol.Scope{s}
		if !Covers(union, one) {
			union = append(slices.DeleteFunc(union, func(other protocol.Scope) bool { return Covers(one, []protocol.Scope{other}) }), s)
		}
	}
	slices.SortFunc(union, func(a, b protocol.Scope) int { return strings.Compare(a.Prefix, b.Prefix) })
	return union
}

// Covers reports whether the scopes allow all that the others do.
func Covers(scopes, others []protocol.Scope) bool { return core.Covers(scopes, others) }

// DescribeScopes says what scopes allow, to follow "may". It quotes the prefixes.
func DescribeScopes(scopes []protocol.Scope) string { return core.DescribeScopes(scopes) }

// Label names a key in a message.
func Label(key protocol.PeerKey, name string) string {
	if name == "" {
		return fmt.Sprintf("the key %.8s", key)
	}
	return fmt.Sprintf("%q (key %.8s)", name, key)
}

// DescribeOwn says what a node may write, from its status.
func DescribeOwn(s api.Status) string {
	own := List(s.Grants)
	switch inForce := own.InForce(); {
	case len(inForce) > 0 && inForce.Name() != "":
		return fmt.Sprintf("may %s, as %q", DescribeScopes(inForce.Scopes()), inForce.Name())
	case len(inForce) > 0:
		return "may " + DescribeScopes(inForce.Scopes())
	case s.MayWrite && s.Version > 1 && s.Writers == protocol.ListedWriters:
		return "may write by a grant that is not certified yet"
	case s.MayWrite:
		return "may write anywhere"
	case own.IsEvicted():
		return "revoked, since its replica was evicted"
	case len(own) > 0:
		return "revoked"
	}
	return "no grant to write"
}
