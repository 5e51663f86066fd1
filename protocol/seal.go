package protocol

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// sealWrites puts the waiting writes in one entry. With one uncertified entry
// for each client, the rounds to a certificate are bounded.
func (p *Peer) sealWrites() {
	c := &p.client
	if c.ownEntry != nil {
		return
	}
	// The entry's certificate holds all that was done before now, so it serves the overwrites left waiting as a read would.
	g := &goal{freshens: c.lastTicket}
	var operations [][]byte
	bytes, full := 0, false
	c.writes = slices.DeleteFunc(c.writes, func(w write) bool {
		if full || c.isStale(w) {
			return false
		}
		more := bodyBytes(w.operations)
		if full = bytes+more > MaxBatchBytes || len(operations)+len(w.operations) > MaxOperations; full {
			return false
		}
		g.callers = append(g.callers, caller{w.ticket, uint16(len(operations))})
		operations, bytes = append(operations, w.operations...), bytes+more
		return true
	})
	if len(g.callers) == 0 {
		return
	}
	c.queuedBytes -= bytes
	entry := p.genesis.NewEntry(p.author, p.history.top(), p.newSalt(), operations)
	g.entry, _ = entry.Key()
	p.store(validEntry{Entry: entry, key: g.entry})
	g.target = trie.Of(g.entry)
	c.ownEntry, c.goals, c.unsent = g, append(c.goals, g), append(c.unsent, g.entry)
}

// isStale holds while the height at hand could lose to a put that was acknowledged before w arrived.
func (c *client) isStale(w write) bool { return w.overwrites && w.ticket > c.freshThrough }

// freshensNext reports whether a waiting overwrite may depend on g.
func (c *client) freshensNext(g *goal) bool {
	return slices.ContainsFunc(c.writes, func(w write) bool { return c.isStale(w) && w.ticket <= g.freshens })
}

// needsFreshening reports whether an overwrite waits that nothing under way will serve.
func (c *client) needsFreshening() bool {
	var served Ticket
	for _, g := range c.goals {
		served = max(served, g.freshens)
	}
	for _, r := range c.readings {
		served = max(served, r.freshens)
	}
	return slices.ContainsFunc(c.writes, func(w write) bool { return c.isStale(w) && w.ticket > served })
}
