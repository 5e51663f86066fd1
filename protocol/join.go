package protocol

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/trie"
)

// join adds a valid entry to the joined value if it is admissible. That is safe
// at any time, since the value only grows and is stored before it is signed.
func (p *Peer) join(e validEntry) (need, error) {
	if p.joined.Has(e.key) {
		return need{}, nil
	}
	if e.change != nil {
		if n, err := p.admit(e.change); n.any() || err != nil {
			return n, err
		}
		p.changes[e.key] = e.change
	}
	p.store(e)
	return need{}, nil
}

// joinOwn joins an entry that did not come through a [Verifier].
func (p *Peer) joinOwn(e Entry) (trie.Key, error) {
	key, _ := e.Key()
	content, err := p.genesis.validate(e.Header)
	if err == nil {
		err = content.checkBody(e.Body)
	}
	if err != nil {
		return key, err
	}
	n, err := p.join(validEntry{e, key, content.change})
	if n.any() {
		return key, errors.New("this peer has not learnt the change's parent")
	}
	if err == nil {
		p.client.unsent = append(p.client.unsent, key)
	}
	return key, err
}

// admit makes a change wait for its parent's certificates. A change whose
// parent was invented or lost would block every later certificate.
func (p *Peer) admit(c *change) (need, error) {
	changes, known := c.parentChanges(p.history.shown)
	if !known {
		return need{history: true}, nil
	}
	if !p.isPlainParent(c.parent) {
		return need{}, errors.New("a change's parent names one configuration within another")
	}
	parent, mark := p.configuration(changes), c.marks[0]
	switch {
	case c.administered():
		if parent.administeredMarks >= maxAdministeredMarks {
			return need{}, fmt.Errorf("the network has used its %d administrators' marks", maxAdministeredMarks)
		}
	case mark.kind == Promoted:
		if successor, ok := parent.successor(); !ok || successor != mark.replica {
			return need{}, errors.New("a promotion has no vacancy, or is not of the next spare")
		}
	case !parent.marks[mark.replica].isMember():
		return need{}, errors.New("an eviction is not of a member")
	case !p.witness.accuses(mark.replica):
		return need{history: true}, nil
	}
	return need{}, nil
}

// isPlainParent stops anyone from minting variants of a repair by padding its parent.
func (p *Peer) isPlainParent(parent []Hash) bool {
	var maximal []*certified
	for _, root := range parent {
		maximal = keepMaximal(maximal, p.history.transitions[root], changesOf)
	}
	return len(maximal) == len(parent)
}

// lacking counts as missing what it may not look for.
func (p *Peer) lacking(keys []trie.Key) (missing []trie.Key) {
	for _, key := range keys {
		if p.disk.mustStop() || !p.joined.Has(key) {
			missing = append(missing, key)
		}
	}
	return missing
}

const maxCachedConfigurations = 256

// configuration folds the changes of a value, all of which must be joined.
func (p *Peer) configuration(value trie.Trie) *configuration {
	changes := changesOf(value)
	c, ok := p.configs[changes.Root()]
	if !ok {
		if len(p.configs) >= maxCachedConfigurations {
			clear(p.configs)
		}
		c = p.genesis.configuration(changes, p.changes)
		p.configs[changes.Root()] = c
	}
	return c
}

// card returns the keys of a replica or spare that the network has named.
func (p *Peer) card(replica ReplicaID) (Card, bool) {
	card, named := p.configuration(p.joined).cards[replica]
	return card, named
}
