package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// A write needs a certificate, and no answers. Under contention the members make the certificates from what they
// announce, so a round that serves no read can spare them a statement each. Every member still gets the new entry,
// so nobody can keep that out. If no certificate comes in time, the next round asks all of them.

// audience is whom a round asks.
type audience byte

const (
	allMembers audience = iota
	// onlyAgent is for a client in a crowd, where each answer would repeat the entries of all the other clients.
	// It asks one member, its agent, to send the certificate. That is the one which last answered first.
	onlyAgent
	// nobody is for a member, which announces its value instead.
	nobody
)

// maxQuietRounds is how many rounds in a row may ask fewer than all. Only answers show that the contention is over, or the agent slow.
const maxQuietRounds = 8

// noteCrowd takes an answer to a round.
func (c *Client) noteCrowd(r *round, reply *wire.Reply) {
	if !wire.IsCrowded(reply) {
		c.agent = signed.ReplicaID{}
		return
	}
	if len(r.crowded) == 0 {
		r.quickest = reply.Statement.Replica
	}
	r.crowded[reply.Statement.Replica] = true
	// Fewer could not make a certificate among themselves: members of release 1 tell each other nothing.
	if c.isUnaccusedQuorum(r.Base, r.Value, r.crowded) {
		c.agent = r.quickest
	}
}

func (c *Client) isInCrowd() bool { return c.agent != signed.ReplicaID{} }

// nextAudience says whom the next round must ask.
func (c *Client) nextAudience() audience {
	switch {
	case !c.hasNewEntry || len(c.goals) != len(c.ownEntries) || c.quietRounds >= maxQuietRounds:
	case len(c.reads)+len(c.readings) > 0 || c.needsReadForOverwrite():
	case c.ledger.HasPendingChanges() || c.ledger.IsForked() || c.hasLargeBacklog():
	case c.isMember():
		// A read could not overlap such a round, so a member whose callers read does without.
		readsLately := c.RoundsSent() < c.lastReadRound+maxQuietRounds
		if c.isContended && c.quorumAnnounces && c.replica.IsSigning() && !readsLately {
			return nobody
		}
	case slices.ContainsFunc(c.ledger.Members(), func(m ledger.Member) bool { return m.ID == c.agent }):
		return onlyAgent
	}
	return allMembers
}
