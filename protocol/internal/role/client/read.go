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
type reading struct{ goal }

// answers is each replica's first statement on one base that was signed after some reads arrived.
type answers struct {
	firstRound uint64 // answers to earlier rounds may have been signed before the reads arrived
	base       []signed.Hash
	votes      []witness.Vote
}

func (a *answers) areFreshIn(r *round) bool { return r.number >= a.firstRound }

// add takes a vote in round r. One on another base starts the count again.
func (a *answers) add(r *round, v witness.Vote) {
	if !a.areFreshIn(r) {
		return
	}
	if !slices.Equal(a.base, r.Base) {
		a.base, a.votes = r.Base, nil
	}
	if !slices.ContainsFunc(a.votes, func(other witness.Vote) bool { return other.Replica == v.Replica }) {
		a.votes = append(a.votes, v)
	}
}

// startReading lets the reads and the stale overwrites that are waiting share a new round.
func (c *Client) startReading(r *round) {
	if len(c.reads) > 0 || c.needsReadForOverwrite() {
		c.readings = append(c.readings, &reading{goal{callers: c.reads, freshens: c.lastTicket, answers: &answers{firstRound: r.number}}})
		c.reads, c.lastReadRound = nil, r.number
	}
}

// countForReads adds a vote in round r to the readings, and makes a goal of each that now has its quorum.
func (c *Client) countForReads(r *round, v witness.Vote) {
	// The peer has learnt a newer configuration since. Members that it removed may have kept their
	// keys, and would still be a quorum of the old one. A late answer would also restart the count.
	if !slices.Equal(r.Base, c.ledger.Base()) {
		return
	}
	// Its quorum might need replicas that never become members. If the change is certified after all, the base changes.
	if c.hasRefusedChange(v.Value) {
		return
	}
	for _, g := range c.goals {
		if g.answers != nil {
			g.answers.add(r, v)
		}
	}
	c.readings = slices.DeleteFunc(c.readings, func(reading *reading) bool {
		if !reading.answers.areFreshIn(r) {
			return false
		}
		if !slices.Equal(reading.answers.base, r.Base) {
			reading.target = trie.Trie{}
		}
		reading.answers.add(r, v)
		reading.target = reading.target.Union(v.Value)
		if !c.isUnaccusedQuorum(r.Base, reading.target, signersOf(reading.answers.votes)) {
			return false
		}
		c.goals = append(c.goals, &reading.goal)
		return true
	})
}
