package catchup

import (
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Where readers are listed, a peer that may not read is still surveyed, since it may be a member that this one has yet
// to learn of. It is still answered too, so that it sees the end of its rights. Neither tells it anything newer.

// Service is what a contact's last page said of this peer's right to read.
type Service byte

// The answers.
const (
	Unanswered Service = iota
	Served
	Refused
)

// LastService returns what a contact has last said.
func (u *CatchUp) LastService(c *contact.Contact) Service { return u.surveys[c].service }

// RefusesAfresh reports whether a contact has refused a survey that left after [CatchUp.AskAfresh].
func (u *CatchUp) RefusesAfresh(c *contact.Contact) bool {
	s := u.surveys[c]
	return s.service == Refused && s.answeredInquiry == u.inquiry
}

// AskAfresh surveys every contact now, since an earlier refusal may be older than this peer's grant.
func (u *CatchUp) AskAfresh() {
	u.inquiry++
	for _, c := range u.contacts.All() {
		if c.Connected {
			u.Start(c)
		}
	}
}

// Present has every survey carry these grants, so that none is refused for having overtaken them.
func (u *CatchUp) Present(grants []signed.Entry) { u.grants = grants }

// endOfValue returns the position after a certified value, and the zero key for the empty one.
func endOfValue(value trie.Trie) trie.Key {
	if value.Size() == 0 {
		return trie.Key{}
	}
	return successor(ledger.Position(&signed.Statement{Size: value.Size(), Root: value.Root()}))
}

// summarise sums up this peer's certificates for a contact. For one that may not read it stops at those that it knows anyway.
func (u *CatchUp) summarise(c *contact.Contact, from trie.Key) wire.Summary {
	positions, accused := u.ledger.Positions(), u.ledger.Accused()
	if !u.ledger.MayRead(c.Key) {
		positions = positions.Below(u.surveys[c].proven)
		if positions.Size() == 0 {
			accused = nil
		}
	}
	return wire.Summary{Prefixes: prefixesOf(positions), Ranges: rangesOf(positions, from), From: from, Accused: accused}
}

// noteProven remembers how far a survey's digests prove that its sender knows this peer's certificates.
func (u *CatchUp) noteProven(c *contact.Contact, summary wire.Summary) {
	if !signed.HasListedReaders(u.ledger.Genesis()) {
		return
	}
	// The sender chose where the prefix ends, perhaps far in the future. So only the last certificate in it counts.
	agreed := u.ledger.Positions().Below(agreedBelow(u.ledger.Positions(), summary.Prefixes))
	if agreed.Size() > 0 {
		s := u.surveys[c]
		s.proven = endOfPositions(agreed)
		u.surveys[c] = s
	}
}

// refuse answers a survey of a peer that may not read. A former reader is served up to the end of its rights.
func (u *CatchUp) refuse(to signed.PeerKey, s wire.Summary) {
	if !u.ledger.IsCertifiedReader(u.self) {
		return // what this peer knows of the readers may be long out of date
	}
	page, last := u.newPage(), u.ledger.LastReadable(to)
	if last.Size() == 0 {
		page.Page = wire.NewLastReadablePage(nil)
		u.out.SendToAnyone(wire.RouteCatchUp, to, page.Message)
		return
	}
	// An eviction brings its own proof along, and no other proof is sent.
	page.Page = wire.NewLastReadablePage(u.addDecisions(page, &last, s))
	if s.Recall != nil && u.ledger.CertifiedConfiguration().Cards()[*s.Recall].PeerKey == to {
		u.addRecalled(page, *s.Recall)
	}
	u.out.SendToAnyone(wire.RouteCatchUp, to, page.Message)
}

// mayFetchPieces reports whether a peer may have the keys of a certified value.
func (u *CatchUp) mayFetchPieces(to signed.PeerKey, root signed.Hash) bool {
	if u.ledger.MayRead(to) {
		return true
	}
	value, found := u.ledger.Value(root)
	return found && endOfValue(value).Compare(endOfValue(u.ledger.LastReadable(to))) <= 0
}
