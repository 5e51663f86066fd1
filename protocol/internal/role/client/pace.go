package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
)

// A proposal that gets no quorum is sent again after a wait, which doubles from the first of these to the last.
const (
	firstResendTicks = 5
	lastResendTicks  = 20
)

// trigger is why a round starts.
type trigger byte

const (
	notDue    trigger = iota
	newWork           // no round is under way, or there is a new entry or configuration since it began
	answered          // a quorum has answered, and something waits for the next round
	disagreed         // a quorum has answered with different values, and will not settle that among themselves
	timedOut
	passedOver // a certificate has come, and still no answer to a round that was sent before
)

// pace times the rounds.
type pace struct {
	last      trigger
	rounds    int    // since an operation last finished
	waitTicks uint64 // from the last round to its resend
	resendAt  uint64
}

func (p *pace) restartCount() { p.rounds = 0 }

// count notes that a round starts now.
func (p *pace) count(why trigger, now uint64) {
	p.last = why
	p.rounds++
	if why == timedOut {
		p.waitTicks = min(2*p.waitTicks, lastResendTicks)
	} else {
		p.waitTicks = firstResendTicks
	}
	p.resendAt = now + p.waitTicks
}

// whyPropose never waits for the slowest replica: once a quorum has answered, the union of what they said can go out.
func (c *Client) whyPropose() trigger {
	r := c.current
	switch {
	case r == nil || c.hasNewEntry:
		return newWork
	case c.now >= c.pace.resendAt:
		return timedOut
	case !slices.Equal(r.Base, c.ledger.Base()):
		return newWork
	case signed.ChangesOf(r.Value).Root() != signed.ChangesOf(c.ledger.Learnt()).Union(c.PendingChanges()).Root():
		return newWork
	case c.hasLargeBacklog() && c.ledger.Learnt().Size() > r.learntSize:
		return newWork
	case len(c.reads) > 0 && c.mayOverlap():
		return answered
	case r.asks == onlyAgent || r.asks == nobody: // no answer will come
		if c.ledger.Learnt().Covers(r.Value) {
			return answered
		}
	case !c.isUnaccusedQuorum(r.Base, r.Value, r.answered):
		if c.isBeingTakenInPieces() {
			return passedOver
		}
		return notDue
	case !c.isUnaccusedQuorum(r.Base, r.Value, r.announcing):
		return disagreed
	case len(c.reads) > 0 || c.needsReadForOverwrite() || c.hasUnproposedGoal():
		return answered
	}
	return notDue
}

// isBeingTakenInPieces reports whether a member's value seems to be beyond its allowance. The others then take
// one piece of it with each certificate, so it is offered again after each, and not only at the next resend.
func (c *Client) isBeingTakenInPieces() bool {
	wasSentBefore := c.pace.last == timedOut || c.pace.last == passedOver
	return wasSentBefore && c.isMember() && c.ledger.Learnt().Size() > c.current.learntSize
}

// mayOverlap lets a member start a read's round while its last is still out. Under contention a
// read also waits for the others' intakes, and waiting for that round too could cost it one more.
func (c *Client) mayOverlap() bool {
	if len(c.rounds) < 2 || !c.isMember() || c.ledger.Backlog() == 0 {
		return false
	}
	before := c.rounds[len(c.rounds)-2]
	return c.isUnaccusedQuorum(before.Base, before.Value, before.answered)
}

// hasUnproposedGoal reports whether the members may never have seen what a goal needs,
// as when a peer that is no member has more entries than fit one proposal.
func (c *Client) hasUnproposedGoal() bool {
	if c.isMember() {
		return false
	}
	known := c.current.signedByAny.Union(c.ledger.Learnt()).Union(c.Refused())
	return slices.ContainsFunc(c.goals, func(g *goal) bool { return !known.Covers(g.target) })
}

// Connected resends the present round at once if it was sent to this peer, which may have missed it.
func (c *Client) Connected(peer signed.PeerKey) {
	if c.current != nil && slices.Contains(c.current.asked, peer) {
		c.pace.resendAt = c.now
	}
}
