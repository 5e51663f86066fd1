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

// backlogTurns is where a member stands in going round its backlog.
type backlogTurns struct {
	taken  uint64
	nextAt uint64 // in ticks
}

// takePieceOfBacklog returns the value to propose now. Mostly that has only the backlog's first entries, which fit an allowance:
// if the others are a quorum without this member, they certify those at once. The next full piece has its turn once in a while,
// since it is read from the disk, and since the others make a member wait for each new value that it offers.
func (c *Client) takePieceOfBacklog() trie.Trie {
	const intakesInSmallPiece = 2
	limits, joined, learnt := c.ledger.Limits(), c.ledger.Joined(), c.ledger.Learnt()
	backlog := joined.Minus(learnt)
	skip, count := 0, min(intakesInSmallPiece*limits.IntakeEntries, limits.DiffKeys)
	if c.now >= c.turns.nextAt {
		pieces := (backlog.Size()-1)/uint64(limits.DiffKeys) + 1
		skip, count = int(c.turns.taken%pieces)*limits.DiffKeys, limits.DiffKeys
		c.turns = backlogTurns{c.turns.taken + 1, c.now + lastResendTicks}
	}
	piece := firstOf(backlog, skip+count).Minus(firstOf(backlog, skip))
	// The pending changes say who must be asked, so they are always there.
	return learnt.Union(signed.ChangesOf(joined)).Union(piece)
}

// takeUnsentFor returns the entries to send with a proposal: those in it that the members have yet to get from this peer.
// Beside a piece go all the others too. The members take them into their intakes, so they need not wait for their piece.
func (c *Client) takeUnsentFor(r *round) []trie.Key {
	isPiece := c.hasLargeBacklog()
	return slices.DeleteFunc(c.admission.TakeUnsent(), func(key trie.Key) bool { return !isPiece && !r.Value.Has(key) })
}
