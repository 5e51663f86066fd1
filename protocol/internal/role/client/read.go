package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// reading is the first phase of some reads. It collects statements that were signed after those
// arrived, until their signers are a quorum for the union of their values. The statements need not
// agree. That union is then the target of the reads' goal.
type reading struct {
	goal
	firstRound uint64        // answers to earlier rounds may have been signed before the reads arrived
	base       []signed.Hash // of the statements collected
	signers    signed.Signers
}

// startReading lets the reads and the stale overwrites that are waiting share a new round.
func (c *Client) startReading(r *round) {
	if len(c.reads) > 0 || c.needsReadForOverwrite() {
		c.readings = append(c.readings, &reading{goal: goal{callers: c.reads, freshens: c.lastTicket}, firstRound: r.number})
		c.reads = nil
	}
}

// countForReads adds a vote in round r to the readings, and makes a goal of each that now has its quorum.
func (c *Client) countForReads(r *round, v witness.Vote) {
	// The peer has learnt a newer configuration since. Members that it removed may have kept their
	// keys, and would still be a quorum of the old one. A late answer would also restart the count.
	if !slices.Equal(r.Base, c.ledger.Base()) {
		return
	}
	c.readings = slices.DeleteFunc(c.readings, func(reading *reading) bool {
		if r.number < reading.firstRound {
			return false
		}
		if reading.signers == nil || !slices.Equal(reading.base, r.Base) {
			reading.base, reading.signers, reading.target = r.Base, signed.Signers{}, trie.Trie{}
		}
		reading.signers[v.Replica] = true
		reading.target = reading.target.Union(v.Value)
		if !c.isUnaccusedQuorum(r.Base, reading.target, reading.signers) {
			return false
		}
		c.goals = append(c.goals, &reading.goal)
		return true
	})
}
