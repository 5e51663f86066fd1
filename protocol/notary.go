package protocol

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// Committees lists the members of each certified configuration, the present one first.
func (p *Peer) Committees() (committees [][]Card) {
	configs := []*configuration{p.configuration(p.history.learnt), p.configuration(trie.Trie{})}
	for _, c := range p.history.transitions {
		configs = append(configs, p.configuration(c.value))
	}
	for _, config := range configs {
		var cards []Card
		for _, member := range config.those(MarkKind.isMember) {
			cards = append(cards, config.cards[member])
		}
		committees = append(committees, cards)
	}
	return committees
}

// IsCommittee reports whether the cards are the members of a certified configuration.
func (p *Peer) IsCommittee(cards []Card) bool {
	return slices.ContainsFunc(p.Committees(), func(members []Card) bool { return slices.Equal(members, cards) })
}

// Author returns who the peer writes as. It is false without a grant, and if the peer may have forgotten what it signed.
func (p *Peer) Author() (Author, bool) { return p.author, p.client.mayWrite && p.replica.refusal == "" }

// Seal signs a note of one-shot agreement as a replica, under the same guards as a statement.
func (p *Peer) Seal(instance Hash, n Note) (Note, bool) {
	r := &p.replica
	if !r.isSound() || p.isRecalling() || p.disk.err != nil {
		return n, false
	}
	if !r.key.Used() {
		// Marked as used, the key will refuse to sign without this database.
		if err := r.key.Evolve(r.key.Period()); err != nil {
			p.disk.fail(err)
			return n, false
		}
	}
	return n.ByReplica(p.genesis.network, instance, p.self(), r.key), true
}
