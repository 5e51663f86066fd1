package admission

import "github.com/rala-project/rala/protocol/internal/signed"

// Every peer checks every certificate. So while a crowd of clients writes, a certificate for each entry would cost the network
// far more than the entries do, and a member lets them gather first. It waits no longer than until it has one from each client
// that it expects. Clients that write without a pause then stay in step, and all members take the same intake.
const (
	crowdTicks    = 30 // a sender counts towards a crowd for this long
	expectedTicks = 8  // and is waited for this long
	gatherTicks   = 3  // at most, from the first entry
)

// crowd is the peers that are no members, and have lately handed in entries.
type crowd struct {
	lastSent map[signed.PeerKey]uint64 // in ticks
	expected int                       // as of the last tick
	began    uint64                    // the present gathering, in ticks
}

func (c *crowd) tick(now uint64) {
	c.expected = 0
	for sender, at := range c.lastSent {
		if now >= at+crowdTicks {
			delete(c.lastSent, sender)
		} else if now < at+expectedTicks {
			c.expected++
		}
	}
}

// noteHeld is called for each entry that another peer has had held.
func (a *Admission) noteHeld(sender signed.PeerKey) {
	if a.Held() == 1 {
		a.crowd.began = a.now
	}
	limits := a.ledger.Limits()
	_, isKnown := a.crowd.lastSent[sender]
	hasRoom := len(a.crowd.lastSent) < max(limits.Crowd, limits.IntakeEntries)
	if (isKnown || hasRoom) && !a.ledger.IsMember(sender) {
		a.crowd.lastSent[sender] = a.now
	}
}

// IsCrowded reports whether a crowd of clients has written lately.
func (a *Admission) IsCrowded() bool { return len(a.crowd.lastSent) >= a.ledger.Limits().Crowd }

// IsGathering reports whether the held entries should wait for more to come. The peer's own callers never wait for that.
func (a *Admission) IsGathering() bool {
	return a.IsCrowded() && len(a.held.queues) < a.crowd.expected && a.now < a.crowd.began+gatherTicks
}
