package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/role/witness"
)

// While others write, a client's entry waits for the members' next intake and then for their certificate: two round trips.
// An operation that also waited for the entry before it would take three. So a peer that is no member then overlaps its
// entries and its reads. That cannot keep the members from agreeing, since their intakes set the pace.
//
// A client that writes alone does not. It makes its certificates itself, and one large entry costs less than several small ones.
// Nor does one in a crowd, where every other client would pay for each entry.

// noteContention judges by an answer whether others are writing, and whether the members settle that among themselves.
func (c *Client) noteContention(r *round, v witness.Vote, signerAnnounces bool) {
	ownSince := c.entriesMade - r.entriesMade
	c.isContended = signerAnnounces && v.Size > r.Value.Size()+ownSince
	c.quorumAnnounces = c.isUnaccusedQuorum(r.Base, r.Value, r.announcing)
}

func (c *Client) overlaps() bool { return c.isContended && !c.isInCrowd() && !c.isMember() }

// mayMakeEntry never lets an entry overlap one whose caller gave up. That caller's next put must still win over it.
func (c *Client) mayMakeEntry() bool {
	if !c.overlaps() || slices.ContainsFunc(c.ownEntries, func(g *goal) bool { return g.isAbandoned }) {
		return len(c.ownEntries) == 0
	}
	return len(c.ownEntries) < c.ledger.Limits().Overlap
}

// readAside starts a round for the reads alone. It proposes no data that awaits an intake, so it is answered at once.
func (c *Client) readAside() {
	switch {
	case !c.overlaps() || len(c.readings) >= c.ledger.Limits().Overlap:
	case c.current == nil || c.hasNewEntry: // a round is about to start anyway
	case len(c.reads) > 0 || c.needsReadForOverwrite():
		c.startRound(c.ledger.Learnt().Union(c.PendingChanges()), allMembers)
	}
}
