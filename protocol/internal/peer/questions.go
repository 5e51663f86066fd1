package peer

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Author returns who the peer writes as. It is false without a grant, and if the peer may have forgotten what it signed.
func (p *Peer) Author() (signed.Author, bool) {
	author, mayWrite := p.client.Author()
	return author, mayWrite && p.replica.Refusal() == ""
}

// Lag is how many certified entries another peer is behind this one, as far as it last said.
func (p *Peer) Lag(key signed.PeerKey) uint64 {
	c := p.contacts.Find(key)
	if c == nil {
		return 0
	}
	return p.ledger.LargestSize() - min(c.ShownSize, p.ledger.LargestSize())
}

// Proofs returns the proof that the peer holds against each accused replica.
func (p *Peer) Proofs() []*signed.Proof { return p.ledger.Proofs() }

// Open rebuilds the value that a diff describes, if the peer has learnt its anchors. The peer may lack the entries behind its keys.
func (p *Peer) Open(d signed.Diff) (trie.Trie, bool) { return p.ledger.Rebuild(d) }

// Review returns the members that marks would leave, once all pending changes are certified too.
func (p *Peer) Review(marks []signed.Mark) ([]signed.ReplicaID, error) {
	return p.ledger.JoinedConfiguration().Review(marks)
}

// Attest starts a receipt for operations that the peer has learnt.
func (p *Peer) Attest(origins []ledger.Origin) (ledger.Draft, error) {
	return p.ledger.DraftReceipt(origins)
}

// Sketch lists, by size, the latest certified values and those around the latest forks and transitions.
func (p *Peer) Sketch() []ledger.Sketch { return p.ledger.Graph() }

// Archive returns a page of the peer's certificates, with their entries' headers, for an audit.
// It starts at a position that it returned before, or at the zero key. The last page has no next.
func (p *Peer) Archive(from trie.Key) (page []byte, next *trie.Key, err error) {
	return p.catchUp.Archive(from)
}

// Committees lists the members of each certified configuration, the present one first.
func (p *Peer) Committees() (committees [][]signed.Card) {
	for _, config := range slices.Insert(p.ledger.PastConfigurations(), 0, p.ledger.CertifiedConfiguration()) {
		var cards []signed.Card
		for _, member := range config.Members() {
			card, _ := config.Card(member)
			cards = append(cards, card)
		}
		committees = append(committees, cards)
	}
	return committees
}

// IsCommittee reports whether the cards are the members of a certified configuration.
func (p *Peer) IsCommittee(cards []signed.Card) bool {
	return slices.ContainsFunc(p.Committees(), func(members []signed.Card) bool { return slices.Equal(members, cards) })
}
