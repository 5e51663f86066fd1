package client

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// A write needs a certificate, and no answers. Under contention the members make the certificates from what they
// announce, so a round that serves no read can spare them a statement each. Every member still gets the new entry,
// so nobody can keep that out. And a read needs the answers of a quorum, and no more.
//
// A round that asks fewer than all depends on those that it asks. If it does not end in time, the next asks all.

// audience is whom a round asks.
type audience byte

const (
	allMembers audience = iota
	// onlyAgent is for a client in a crowd, where each answer would repeat the entries of all the other clients.
	// It asks one member, its agent, to send the certificate. That is the quickest of all.
	onlyAgent
	// quickQuorum is for the reads of a client in a crowd. It asks the members that last answered first.
	quickQuorum
	// nobody is for a member, which announces its value instead.
	nobody
)

// maxQuietRounds is how many rounds in a row may ask fewer than all. Only answers show that the contention is over, or who is quick.
const maxQuietRounds = 16

// noteCrowd takes an answer to a round.
func (c *Client) noteCrowd(r *round, reply answer) {
	if !reply.Crowded {
		c.agent = signed.ReplicaID{}
		return
	}
	if len(r.crowded) == 0 {
		r.quickest = reply.Statement.Replica
	}
	hadQuorum := c.isUnaccusedQuorum(r.Base, r.Value, r.crowded)
	r.crowded[reply.Statement.Replica] = true
	// Fewer could not make a certificate among themselves: members of release 1 tell each other nothing.
	if !hadQuorum && c.isUnaccusedQuorum(r.Base, r.Value, r.crowded) {
		c.agent, c.quick = r.quickest, maps.Clone(r.crowded)
	}
}

func (c *Client) isInCrowd() bool { return c.agent != signed.ReplicaID{} }

// Disconnected tells the role that a peer is gone. A round that depends on it need not wait for its resend.
func (c *Client) Disconnected(peer signed.PeerKey) {
	if !c.isInCrowd() || !c.ledger.IsMember(peer) {
		return
	}
	c.agent = signed.ReplicaID{}
	if c.current != nil && c.current.asks != allMembers {
		c.pace.resendAt = c.now
	}
}

// nextAudience says whom the next round must ask.
func (c *Client) nextAudience() audience {
	servesReads := len(c.reads)+len(c.readings) > 0 || c.needsReadForOverwrite()
	switch {
	case c.pace.last == timedOut || c.quietRounds >= maxQuietRounds:
	case c.ledger.HasPendingChanges() || c.ledger.IsForked() || c.hasLargeBacklog():
	case servesReads && !c.hasNewEntry && len(c.goals)+len(c.readings) == 0:
		return c.audienceOfRead()
	case !servesReads && c.hasNewEntry && len(c.goals) == len(c.ownEntries):
		return c.audienceOfWrite()
	}
	return allMembers
}

// audienceOfRead asks all a round early, since their answers to a read are shorter than those to a write.
func (c *Client) audienceOfRead() audience {
	if c.isInCrowd() && !c.isMember() && c.quietRounds < maxQuietRounds-1 && c.isUnaccusedQuorum(c.ledger.Base(), c.ledger.Learnt(), c.quick) {
		return quickQuorum
	}
	return allMembers
}

func (c *Client) audienceOfWrite() audience {
	if !c.isMember() {
		if slices.ContainsFunc(c.ledger.Members(), func(m ledger.Member) bool { return m.ID == c.agent }) {
			return onlyAgent
		}
		return allMembers
	}
	// A read could not overlap a round that asks nobody, so a member whose callers read does without.
	readsLately := c.RoundsSent() < c.lastReadRound+maxQuietRounds
	if c.isContended && c.quorumAnnounces && c.replica.IsSigning() && !readsLately {
		return nobody
	}
	return allMembers
}
