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
	notDue   trigger = iota
	newWork          // no round is under way, or the configuration has changed since it began
	answered         // a quorum has answered, and work is left
	timedOut
)

// pace times the rounds.
type pace struct {
	eagerRounds int    // those that followed a quorum's answers, since an operation last finished
	allRounds   int    // those for any reason, since then
	waitTicks   uint64 // from the last round to its resend
	resendAt    uint64
}

func (p *pace) restartCount() { p.eagerRounds, p.allRounds = 0, 0 }

// count notes that a round starts now.
func (p *pace) count(why trigger, now uint64) {
	p.allRounds++
	if why == answered {
		p.eagerRounds++
	}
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
	case r == nil:
		return newWork
	case c.now >= c.pace.resendAt:
		return timedOut
	case !slices.Equal(r.Base, c.ledger.Base()):
		return newWork
	case signed.ChangesOf(r.Value).Root() != signed.ChangesOf(c.ledger.Joined()).Root():
		return newWork
	case c.pace.eagerRounds >= c.ledger.Limits().EagerRounds:
		return notDue
	case c.isUnaccusedQuorum(r.Base, r.Value, r.answered):
		return answered
	}
	return notDue
}

// Connected resends the present round at once if it was sent to this peer, which may have missed it.
func (c *Client) Connected(peer signed.PeerKey) {
	if c.current != nil && slices.Contains(c.current.asked, peer) {
		c.pace.resendAt = c.now
	}
}
