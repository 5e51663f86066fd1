package attest

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Lineage follows certificates from the genesis by their changes alone, as one
// who holds no history can. That each value contains its base, and that each
// eviction has a proof, is what the signers vouch for.
type Lineage struct {
	genesis *signed.Genesis
	known   map[trie.Key]*signed.Change
	byValue map[signed.Hash]trie.Trie // the changes of each certified value
	byRoot  map[signed.Hash]trie.Trie // the same, by their own root

	// The changes and approvals that passed. Each costs a whole configuration, and a file may repeat one at will.
	approved map[signed.Hash]bool
}

// NewLineage starts at the genesis.
func NewLineage(g *signed.Genesis) *Lineage {
	return &Lineage{
		genesis: g, known: map[trie.Key]*signed.Change{}, approved: map[signed.Hash]bool{},
		byValue: map[signed.Hash]trie.Trie{{}: {}}, byRoot: map[signed.Hash]trie.Trie{},
	}
}

// Configuration returns that of a value whose certificate was followed.
func (l *Lineage) Configuration(value signed.Hash) *signed.Configuration {
	return l.configuration(l.byValue[value])
}

// Changes returns those of a value whose certificate was followed, and none for any other.
func (l *Lineage) Changes(value signed.Hash) trie.Trie { return l.byValue[value] }

func (l *Lineage) configuration(changes trie.Trie) *signed.Configuration {
	return signed.NewConfiguration(l.genesis, changes, l.known)
}

func (l *Lineage) certifiedChanges(root signed.Hash) (trie.Trie, bool) {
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
	config, signers := l.configuration(changes), signed.Signers{}
	attested := Attested{Size: first.Size, Root: first.Root, Period: first.Period, Members: config.Members()}
	for i := range a.Statements {
		t := &a.Statements[i]
		if !signed.Agree(&t.Statement, first) || signers[t.Replica] || !config.IsIncluded(t.Replica) {
			return Attested{}, fmt.Errorf("statement %d differs, repeats a signer, or is a stranger's", i+1)
		}
		card, _ := config.Card(t.Replica)
		if err := signed.VerifyTestimony(l.genesis, t, card); err != nil {
			return Attested{}, fmt.Errorf("statement %d: %w", i+1, err)
		}
		signers[t.Replica] = true
		attested.Signers = append(attested.Signers, t.Replica)
	}
	if first.Period != config.Period() || !signed.IsQuorum(l.genesis, l.configuration(base), config, l.certifiedChanges, signers) {
		return Attested{}, errors.New("it has no quorum, or the wrong period")
	}
	l.byValue[first.Root], l.byRoot[changes.Root()] = changes, changes
	return attested, nil
}

// open rebuilds the changes of a statement's base and of its value.
func (l *Lineage) open(s *signed.Statement, a *Attestation) (base, changes trie.Trie, err error) {
	for _, root := range s.Base {
		more, ok := l.byValue[root]
		if !ok {
			return base, changes, fmt.Errorf("its base %s is not certified before it", signed.Short(root))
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
		approvals = make([]signed.HexBytes, len(a.Changes))
	case l.genesis.Version() == 1 || len(a.Approvals) != len(a.Changes):
		return nil, errors.New("its parts are not those of the network's version")
	}
	for i, header := range a.Changes {
		e, err := signed.CheckEntry(l.genesis, signed.Entry{Header: header, Body: approvals[i]})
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

func (l *Lineage) checkAuthority(e signed.ValidEntry) error {
	name := signed.HashOf(e.Key[:], e.Body)
	if e.Approval == nil || l.approved[name] {
		return nil
	}
	parent, known := e.Change.ParentChanges(l.certifiedChanges)
	if !known {
		return errors.New("its parent is not certified before it")
	}
	err := l.configuration(parent).CheckAuthority(e)
	l.approved[name] = err == nil
	return err
}
