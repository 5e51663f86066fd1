package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// takeInWrites joins the next entry of the peer's callers, if its time has come. A member does that in its intake.
func (c *Client) takeInWrites() {
	if version := c.ledger.Version(); signed.HasGrants(c.ledger.Genesis()) && version != c.grantsChosenAt {
		c.chooseGrantsAgain()
		c.grantsChosenAt = version
	}
	if !c.isMember() {
		if c.admission.Held() > 0 {
			c.admission.Resign()
		}
		if own := c.batchWrites(); own != nil {
			c.admission.JoinOwn(*own)
		}
		return
	}
	if !c.admission.MayTakeIntake() {
		return
	}
	if own := c.batchWrites(); own != nil || c.admission.Held() > 0 && !c.admission.IsGathering() {
		c.replica.BeforeIntake()
		c.admission.TakeIntake(own)
	}
}

// batchWrites signs the waiting writes as one entry. It returns nil if none is ready, or they must wait for an earlier entry.
func (c *Client) batchWrites() *signed.ValidEntry {
	if !c.mayMakeEntry() {
		return nil
	}
	// The new entry's certificate will be signed after now, so it will hold every write that is done by now.
	// The overwrites that must still wait then need no read of their own.
	g := &goal{freshens: c.lastTicket}
	var operations [][]byte
	var grant signed.Hash
	bytes, full := 0, false
	c.writes = slices.DeleteFunc(c.writes, func(w write) bool {
		if full || c.isStale(w) || !c.isUsable(w.grant) || len(g.callers) > 0 && w.grant != grant {
			return false
		}
		grant = w.grant
		more := signed.BodyBytes(w.operations)
		full = bytes+more > signed.MaxBatchBytes || len(operations)+len(w.operations) > signed.MaxOperations
		if full {
			return false
		}
		g.callers = append(g.callers, caller{w.ticket, uint16(len(operations))})
		operations = append(operations, w.operations...)
		bytes += more
		return true
	})
	if len(g.callers) == 0 {
		return nil
	}
	c.queuedBytes -= bytes
	entry := c.signEntry(grant, operations)
	g.entry, g.target = entry.Key, trie.Of(entry.Key)
	c.ownEntries, c.hasNewEntry = append(c.ownEntries, g), true
	c.entriesMade++
	c.goals = append(c.goals, g)
	return &entry
}

// chooseGrantsAgain follows a revocation or a succession. A waiting write whose grant has ended gets another, or is denied.
func (c *Client) chooseGrantsAgain() {
	kept := c.writes[:0]
	for _, w := range c.writes {
		var err error
		if grant := c.ledger.Grant(w.grant); grant == nil || c.ledger.CheckInForce(grant) != nil {
			w.grant, err = c.chooseGrant(w.operations)
		}
		if err != nil {
			c.queuedBytes -= signed.BodyBytes(w.operations)
			c.fail(w.ticket, err)
		} else {
			kept = append(kept, w)
		}
	}
	clear(c.writes[len(kept):])
	c.writes = kept
}

// An overwrite is fresh once the peer has learnt every write that was done before it arrived, and stale until then.

// isStale reports whether an overwrite must wait: at the height that the peer knows now,
// it could lose to a write that was acknowledged before it arrived.
func (c *Client) isStale(w write) bool { return w.overwrites && w.ticket > c.freshThrough }

// freshensSomeWrite reports whether meeting g would end the wait of an overwrite.
func (c *Client) freshensSomeWrite(g *goal) bool {
	return slices.ContainsFunc(c.writes, func(w write) bool { return c.isStale(w) && w.ticket <= g.freshens })
}

// needsReadForOverwrite reports whether an overwrite waits that no goal or reading under way will freshen.
func (c *Client) needsReadForOverwrite() bool {
	var served Ticket
	for _, g := range c.goals {
		served = max(served, g.freshens)
	}
	for _, r := range c.readings {
		served = max(served, r.freshens)
	}
	return slices.ContainsFunc(c.writes, func(w write) bool { return c.isStale(w) && w.ticket > served })
}
