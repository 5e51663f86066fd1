package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A member may have signed more uncertified entries than a message should describe, as after a flood under release 1.
// Its statements then give only an outline, and count only at a peer that has joined the very same value.
// So it proposes its backlog a piece at a time, round and round, until the members have all of each other's entries.
// To them each piece is a proposal like any other, and goes through the member's allowance.

func (c *Client) hasLargeBacklog() bool {
	return c.isMember() && c.ledger.Backlog() > uint64(c.ledger.Limits().DiffKeys)
}

// pieceOfBacklog returns the value to propose now. The clock picks the piece, and each lasts as long as the longest wait for a resend.
// If each round took the next, a liar's quick answers could make this member offer new values faster than any allowance permits.
func (c *Client) pieceOfBacklog() trie.Trie {
	joined, learnt, pieceKeys := c.ledger.Joined(), c.ledger.Learnt(), c.ledger.Limits().DiffKeys
	backlog := joined.Minus(learnt)
	pieces := (backlog.Size()-1)/uint64(pieceKeys) + 1
	skip := int(c.now/lastResendTicks%pieces) * pieceKeys
	piece := firstOf(backlog, skip+pieceKeys).Minus(firstOf(backlog, skip))
	// The pending changes say who must be asked, so they are always there.
	return learnt.Union(signed.ChangesOf(joined)).Union(piece)
}

// takeUnsentFor returns the entries to send with a proposal: those in it that the members have yet to get from this peer.
// Beside a piece go all the others too. The members take them into their intakes, so they need not wait for their piece.
func (c *Client) takeUnsentFor(r *round) []trie.Key {
	isPiece := c.hasLargeBacklog()
	return slices.DeleteFunc(c.admission.TakeUnsent(), func(key trie.Key) bool { return !isPiece && !r.Value.Has(key) })
}
