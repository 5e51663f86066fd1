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
	var pending []trie.Key
	for _, header := range a.Changes {
		content, err := Validate(l.genesis, header)
		if err != nil || content.Change == nil {
			return base, changes, errors.Join(errors.New("a change in it is invalid"), err)
		}
		key, _ := Entry{Header: header}.Key()
		l.known[key] = content.Change
		pending = append(pending, key)
	}
	changes = base.Union(trie.Of(pending...))
	if changes.Graft(a.DataRoot) != s.Root {
		return base, changes, errors.New("its changes are not those of the value that was signed")
	}
	return base, changes, nil
}
