package protocol

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/trie"
)

// lineage follows certificates from the genesis by their changes alone, as one
// who holds no history can. That each value contains its base, and that each
// eviction has a proof, is what the signers vouch for.
type lineage struct {
	genesis *Genesis
	known   map[trie.Key]*change
	byValue map[Hash]trie.Trie // the changes of each certified value
	byRoot  map[Hash]trie.Trie // the same, by their own root
}

func newLineage(g *Genesis) lineage {
	return lineage{genesis: g, known: map[trie.Key]*change{}, byValue: map[Hash]trie.Trie{{}: {}}, byRoot: map[Hash]trie.Trie{}}
}

func (l *lineage) shown(root Hash) (trie.Trie, bool) {
	changes, ok := l.byRoot[root]
	return changes, ok
}

func (l *lineage) follow(a *Attestation) (Attested, error) {
	if len(a.Statements) == 0 {
		return Attested{}, errors.New("it has no statement")
	}
	first := &a.Statements[0].Statement
	base, changes, err := l.open(first, a)
	if err != nil {
		return Attested{}, err
	}
	config, signed := l.genesis.configuration(changes, l.known), signers{}
	attested := Attested{Size: first.Size, Root: first.Root, Period: first.Period, Members: config.those(MarkKind.isMember)}
	for i := range a.Statements {
		t := &a.Statements[i]
		if !t.agrees(first) || signed[t.Replica] || !config.marks[t.Replica].isIncluded() {
			return Attested{}, fmt.Errorf("statement %d differs, repeats a signer, or is a stranger's", i+1)
		}
		if err := t.verify(l.genesis.network, config.cards[t.Replica]); err != nil {
			return Attested{}, fmt.Errorf("statement %d: %w", i+1, err)
		}
		signed[t.Replica], attested.Signers = true, append(attested.Signers, t.Replica)
	}
	if first.Period != config.period() || !l.genesis.isQuorum(l.genesis.configuration(base, l.known), config, l.shown, signed) {
		return Attested{}, errors.New("it has no quorum, or the wrong period")
	}
	l.byValue[first.Root], l.byRoot[changes.Root()] = changes, changes
	return attested, nil
}

// open rebuilds the changes of a statement's base and of its value.
func (l *lineage) open(s *Statement, a *Attestation) (base, changes trie.Trie, err error) {
	for _, root := range s.Base {
		more, ok := l.byValue[root]
		if !ok {
			return base, changes, fmt.Errorf("its base %s is not certified before it", Short(root))
		}
		base = base.Union(more)
	}
	var pending []trie.Key
	for _, header := range a.Changes {
		content, err := l.genesis.validate(header)
		if err != nil || content.change == nil {
			return base, changes, errors.Join(errors.New("a change in it is invalid"), err)
		}
		key, _ := Entry{Header: header}.Key()
		l.known[key], pending = content.change, append(pending, key)
	}
	if changes = base.Union(trie.Of(pending...)); changes.Graft(a.DataRoot) != s.Root {
		return base, changes, errors.New("its changes are not those of the value that was signed")
	}
	return base, changes, nil
}
