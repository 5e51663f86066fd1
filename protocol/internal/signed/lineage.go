package signed

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/trie"
)

// Lineage follows certificates from the genesis by their changes alone, as one
// who holds no history can. That each value contains its base, and that each
// eviction has a proof, is what the signers vouch for.
type Lineage struct {
	genesis *Genesis
	known   map[trie.Key]*Change
	byValue map[Hash]trie.Trie // the changes of each certified value
	byRoot  map[Hash]trie.Trie // the same, by their own root
}

// NewLineage starts at the genesis.
func NewLineage(g *Genesis) *Lineage {
	return &Lineage{genesis: g, known: map[trie.Key]*Change{}, byValue: map[Hash]trie.Trie{{}: {}}, byRoot: map[Hash]trie.Trie{}}
}

// Configuration returns that of a value whose certificate was followed.
func (l *Lineage) Configuration(value Hash) *Configuration { return l.configuration(l.byValue[value]) }

// Changes returns those of a value whose certificate was followed, and none for any other.
func (l *Lineage) Changes(value Hash) trie.Trie { return l.byValue[value] }

func (l *Lineage) configuration(changes trie.Trie) *Configuration {
	return NewConfiguration(l.genesis, changes, l.known)
}

func (l *Lineage) certifiedChanges(root Hash) (trie.Trie, bool) {
	changes, ok := l.byRoot[root]
	return changes, ok
}

// Follow checks a certificate that rests on those followed before it.
func (l *Lineage) Follow(a *Attestation) (Attested, error) {
	if len(a.Statements) == 0 {
		return Attested{}, errors.New("it has no statement")
	}
	first := &a.Statements[0].Statement
	base, changes, err := l.open(first, a)
	if err != nil {
		return Attested{}, err
	}
	config, signed := l.configuration(changes), Signers{}
	attested := Attested{Size: first.Size, Root: first.Root, Period: first.Period, Members: config.Members()}
	for i := range a.Statements {
		t := &a.Statements[i]
		if !Agree(&t.Statement, first) || signed[t.Replica] || !config.IsIncluded(t.Replica) {
			return Attested{}, fmt.Errorf("statement %d differs, repeats a signer, or is a stranger's", i+1)
		}
		if err := t.verify(l.genesis.network, config.cards[t.Replica]); err != nil {
			return Attested{}, fmt.Errorf("statement %d: %w", i+1, err)
		}
		signed[t.Replica] = true
		attested.Signers = append(attested.Signers, t.Replica)
	}
	if first.Period != config.Period() || !IsQuorum(l.genesis, l.configuration(base), config, l.certifiedChanges, signed) {
		return Attested{}, errors.New("it has no quorum, or the wrong period")
	}
	l.byValue[first.Root], l.byRoot[changes.Root()] = changes, changes
	return attested, nil
}

// open rebuilds the changes of a statement's base and of its value.
func (l *Lineage) open(s *Statement, a *Attestation) (base, changes trie.Trie, err error) {
	for _, root := range s.Base {
		more, ok := l.byValue[root]
		if !ok {
			return base, changes, fmt.Errorf("its base %s is not certified before it", Short(root))
		}
		base = base.Union(more)
	}
	pending, err := l.readChanges(a)
	if err != nil {
		return base, changes, err
	}
	changes = base.Union(trie.Of(pending...))
	if !a.opens(s.Root, changes) {
		return base, changes, errors.New("its changes are not those of the value that was signed")
	}
	return base, changes, nil
}

// readChanges checks an attestation's changes, and returns their keys.
func (l *Lineage) readChanges(a *Attestation) (keys []trie.Key, err error) {
	approvals := a.Approvals
	switch {
	case l.genesis.Version() == 1 && len(a.Approvals)+len(a.Steps) == 0:
		approvals = make([]HexBytes, len(a.Changes))
	case l.genesis.Version() == 1 || len(a.Approvals) != len(a.Changes):
		return nil, errors.New("its parts are not those of the network's version")
	}
	for i, header := range a.Changes {
		e, err := CheckEntry(l.genesis, Entry{Header: header, Body: approvals[i]})
		if err != nil || e.Change == nil {
			return nil, errors.Join(errors.New("a change in it is invalid"), err)
		}
		if err := l.checkAuthority(e); err != nil {
			return nil, fmt.Errorf("a change in it: %w", err)
		}
		l.known[e.Key] = e.Change
		keys = append(keys, e.Key)
	}
	return keys, nil
}

func (l *Lineage) checkAuthority(e ValidEntry) error {
	if e.Approval == nil {
		return nil
	}
	parent, known := e.Change.ParentChanges(l.certifiedChanges)
	if !known {
		return errors.New("its parent is not certified before it")
	}
	return l.configuration(parent).CheckAuthority(e)
}
