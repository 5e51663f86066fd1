package catchup

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// OnSurvey answers a survey with one page, or with the piece that it asks for.
func (u *CatchUp) OnSurvey(from *contact.Contact, survey *wire.Survey) {
	if id := wire.RequestedPiece(survey); id != nil {
		u.servePiece(from, *id)
		return
	}
	summary := wire.SummaryOf(survey)
	u.contacts.Serve(from, wire.SummaryBytes(summary), func() {
		from.ShownSize = endOf(summary).Height()
		u.noteProven(from, summary)
		if u.ledger.MayRead(from.Key) {
			u.out.Send(wire.RouteCatchUp, from.Key, u.buildPage(summary))
		} else {
			u.refuse(from.Key, summary)
		}
	})
}

// OnWant answers a request for entries with as many of them as fit.
func (u *CatchUp) OnWant(from *contact.Contact, keys []trie.Key) {
	u.contacts.Serve(from, len(keys)*trie.KeySize, func() {
		answer := u.newPage()
		if !u.ledger.MayRead(from.Key) {
			last := u.ledger.LastReadable(from.Key)
			keys = slices.DeleteFunc(slices.Clone(keys), func(key trie.Key) bool { return u.ledger.IsOverBudget() || !last.Has(key) })
		}
		answer.AddEntries(keys)
		if len(answer.Entries) > 0 {
			u.out.SendToAnyone(wire.RouteCatchUp, from.Key, answer.Message)
		}
	})
}

func (u *CatchUp) newPage() *outbox.Builder {
	return outbox.NewBuilder(u.ledger, u.ledger.Limits().PageBytes)
}

func (u *CatchUp) buildPage(s wire.Summary) *wire.Message {
	page := u.newPage()
	page.Page = wire.NewPage(u.addDecisions(page, nil, s))
	u.addProofs(page, s.Accused)
	if s.Recall != nil {
		u.addRecalled(page, *s.Recall)
	}
	return page.Message
}

func (u *CatchUp) addRecalled(page *outbox.Builder, replica signed.ReplicaID) {
	if vote, found := u.witness.LargestVote(replica); found {
		page.Page.Recalled = vote.Statement
		page.AddChain(vote.Chain)
	}
}

// addDecisions returns the position at which the next page starts, or nil if this one has all the rest.
// With a last value, it adds only the decisions whose entries are in that.
func (u *CatchUp) addDecisions(page *outbox.Builder, last *trie.Trie, s wire.Summary) (next *trie.Key) {
	positions := u.ledger.Positions()
	if last != nil {
		positions = positions.Below(endOfValue(*last))
	}
	differing, next := difference(positions, s)
	hasOutline := false // it ends the page, since its reader assembles one value at a time
	for _, stretch := range differing {
		for d := range u.ledger.Decisions(stretch.first, stretch.end) {
			position, count := ledger.Position(&d.Certificate[0]), len(page.Decisions)
			if hasOutline || count == u.ledger.Limits().PageCertificates || count > 0 && wire.DecisionBytes(d) > page.BytesLeft() {
				return &position
			}
			if last != nil && !last.Covers(trie.Of(d.Value.Keys...)) {
				continue // it is on another branch of a fork, and its reader would wait for entries that it is refused
			}
			if u.needsPieces(d, s) {
				d.Value, hasOutline = signed.Outline(position.ID()), true
			}
			page.AddDecisionWithChains(d)
			// A sender that holds a later certificate most likely has this one's entries.
			if position.Compare(endOf(s)) >= 0 {
				page.AddEntries(d.Value.Keys)
			}
		}
	}
	return next
}

// clientProofsInPage is small because a proof against a client of one-shot agreement can be large.
const clientProofsInPage = 8

// addProofs adds those that a peer lacks and would keep, the ones against replicas first.
func (u *CatchUp) addProofs(page *outbox.Builder, held []signed.ReplicaID) {
	var againstClients []*signed.Proof
	for _, proof := range u.ledger.Proofs() {
		switch _, isHeld := slices.BinarySearchFunc(held, proof.Accused, signed.Hash.Compare); {
		case isHeld:
		case proof.Card.IsClient():
			againstClients = append(againstClients, proof)
		default:
			page.AddProof(proof)
		}
	}
	if len(againstClients) > 0 && u.witness.HasRoomForClientProof(held) {
		for _, proof := range againstClients[:min(len(againstClients), clientProofsInPage)] {
			page.AddProof(proof)
		}
	}
}

// Archive returns a page of the peer's certificates, with their entries' headers, for an audit.
// It starts at a position that it returned before, or at the zero key. The last page has no next.
func (u *CatchUp) Archive(from trie.Key) (page []byte, next *trie.Key, err error) {
	limits := u.ledger.Limits()
	b := outbox.NewBuilder(u.ledger, limits.RoundBytes)
	for d := range u.ledger.Decisions(u.ledger.Positions().Rank(from), u.ledger.Positions().Size()) {
		if b.BytesLeft() <= 0 || len(b.Decisions) == limits.PageCertificates {
			next = new(ledger.Position(&d.Certificate[0]))
			break
		}
		b.AddDecisionWithChains(d)
		if err := b.AddHeaders(d.Value.Keys); err != nil {
			return nil, nil, err
		}
	}
	if err := u.ledger.Err(); err != nil {
		return nil, nil, err
	}
	return b.Encode(), next, nil
}
