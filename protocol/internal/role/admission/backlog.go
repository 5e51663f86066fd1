package admission

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// IsBacklogFull reports whether the peer holds so many uncertified entries that it takes no more from strangers.
func (a *Admission) IsBacklogFull() bool { return a.ledger.Backlog() >= a.ledger.Limits().Backlog }

// claimRoom reports whether an entry may enter the backlog, and counts it against its author if it must.
func (a *Admission) claimRoom(from *contact.Contact, e signed.ValidEntry) bool {
	switch {
	case e.Change != nil: // it may be what restores the quorum
		return true
	case a.ledger.Joined().Has(e.Key):
		return true
	case a.ledger.IsTrusted(from.Key):
		return true
	case !a.IsBacklogFull() && a.chargeAuthor(e):
		return true
	}
	return from.ShowedCertified(e.Key)
}

// chargeAuthor counts an entry against its author's share, and fails if that is used up.
func (a *Admission) chargeAuthor(e signed.ValidEntry) (fits bool) {
	held := slices.DeleteFunc(a.backlogs[e.Author()], a.ledger.Learnt().Has)
	fits = len(held) < a.ledger.Limits().BacklogPerAuthor
	if fits {
		held = append(held, e.Key)
	}
	a.backlogs[e.Author()] = held
	return fits
}

// Tick forgets the authors whose newest entry is certified.
func (a *Admission) Tick() {
	maps.DeleteFunc(a.backlogs, func(_ signed.PeerKey, held []trie.Key) bool { return a.ledger.Learnt().Has(held[len(held)-1]) })
}
