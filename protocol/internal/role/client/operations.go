package client

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// write is a batch that waits for its place in an entry.
type write struct {
	ticket     Ticket
	operations [][]byte
	overwrites bool
	grant      signed.Hash // the ID of one that covers it, where entries name one
}

// caller is a ticket, and where its operations start in its goal's entry.
type caller struct {
	ticket Ticket
	index  uint16
}

// goal is met by any certificate that contains its target, whoever made that certificate.
type goal struct {
	callers []caller
	target  trie.Trie
	entry   trie.Key // zero for reads
	answers *answers // of reads
	// freshens is the last ticket given before the goal began. Once the goal is met, the overwrites
	// up to that ticket are fresh. It is zero if meeting the goal says nothing about other writes.
	freshens    Ticket
	refusedFor  wire.Share // why a quorum has had no room for the entry, if it has not
	isAbandoned bool       // by one of its callers
}

func (c *Client) newTicket() (Ticket, error) {
	if len(c.open) >= c.ledger.Limits().OpenOperations {
		return 0, ErrOverloaded
	}
	c.lastTicket++
	c.open[c.lastTicket] = true
	return c.lastTicket, nil
}

// Write starts to write a batch. If it overwrites, its entry will be higher than that of every write done before this call.
func (c *Client) Write(operations [][]byte, overwrites bool) (Ticket, error) {
	bytes := signed.BodyBytes(operations)
	switch err := signed.CheckBatch(operations); {
	case err != nil:
		return 0, err
	case c.queuedBytes+bytes > c.ledger.Limits().QueuedBytes:
		return 0, ErrOverloaded
	case len(c.ownEntries) > 0 && c.ownEntries[0].refusedFor != wire.NoShare:
		return 0, fmt.Errorf("%w: %s", ErrOverloaded, c.ownEntries[0].refusedFor)
	}
	grant, err := c.chooseGrant(operations)
	if err != nil {
		return 0, err
	}
	ticket, err := c.newTicket()
	if err != nil {
		return 0, err
	}
	c.writes = append(c.writes, write{ticket, operations, overwrites, grant})
	c.queuedBytes += bytes
	return ticket, nil
}

// Read starts a read.
func (c *Client) Read() (Ticket, error) {
	ticket, err := c.newTicket()
	if err != nil {
		return 0, err
	}
	c.reads = append(c.reads, caller{ticket: ticket})
	return ticket, nil
}

// Submit starts to propose an entry that was signed elsewhere.
func (c *Client) Submit(entry signed.Entry) (Ticket, error) {
	ticket, err := c.newTicket()
	if err != nil {
		return 0, err
	}
	key, err := c.Introduce(entry)
	if err != nil {
		delete(c.open, ticket)
		kind := ErrInadmissible
		switch {
		case errors.Is(err, admission.ErrOwnShareFull):
			kind = ErrOverloaded
		case key.Kind() != signed.KindData || !isDenial(err):
		case c.ledger.Joined().Has(key): // it is submitted again, and was sent before
			err = fmt.Errorf("%w, and %w", err, ErrOvertaken)
		default:
			err = Denial{err}
		}
		return 0, fmt.Errorf("%w: %w", kind, err)
	}
	c.goals = append(c.goals, &goal{callers: []caller{{ticket: ticket}}, target: trie.Of(key), entry: key})
	return ticket, nil
}

// Introduce has an entry admitted, and brought to the members.
func (c *Client) Introduce(entry signed.Entry) (trie.Key, error) {
	key, err := c.admission.Submit(entry, c.isMember())
	if err == nil {
		c.hasNewEntry = true
	}
	return key, err
}

// Pursue makes the client propose until a certificate contains a joined value, though no caller waits for that.
func (c *Client) Pursue(value trie.Trie) { c.goals = append(c.goals, &goal{target: value}) }

// AwaitsCertificate reports whether the client is proposing for the sake of some value already.
func (c *Client) AwaitsCertificate() bool { return len(c.goals) > 0 }

// Cancel gives up on an operation.
func (c *Client) Cancel(ticket Ticket) {
	if c.open[ticket] {
		delete(c.open, ticket)
		c.hasCancelled = true
	}
}

// dropCancelled passes over the lists once, for any number of cancellations.
// A goal without callers stays if it is the client's own entry, or if an overwrite relies on it.
func (c *Client) dropCancelled() {
	c.hasCancelled = false
	c.writes = slices.DeleteFunc(c.writes, func(w write) bool {
		if c.open[w.ticket] {
			return false
		}
		c.queuedBytes -= signed.BodyBytes(w.operations)
		return true
	})
	isCancelled := func(caller caller) bool { return !c.open[caller.ticket] }
	c.reads = slices.DeleteFunc(c.reads, isCancelled)
	for _, r := range c.readings {
		r.callers = slices.DeleteFunc(r.callers, isCancelled)
	}
	for _, g := range c.goals {
		g.isAbandoned = g.isAbandoned || slices.ContainsFunc(g.callers, isCancelled)
		g.callers = slices.DeleteFunc(g.callers, isCancelled)
	}
	isUnwanted := func(g *goal) bool {
		return len(g.callers) == 0 && !slices.Contains(c.ownEntries, g) && !c.freshensSomeWrite(g)
	}
	c.readings = slices.DeleteFunc(c.readings, func(r *reading) bool { return isUnwanted(&r.goal) })
	c.goals = slices.DeleteFunc(c.goals, isUnwanted)
}

// finishGoals ends the operations whose goals a settled certificate meets, and those that were overtaken.
func (c *Client) finishGoals() {
	if len(c.goals) == 0 {
		return
	}
	refused := c.Refused()
	c.goals = slices.DeleteFunc(c.goals, func(g *goal) bool {
		c.avoidRefused(g, refused)
		value, isMet := c.ledger.SettledCovering(g.target)
		var failure error
		if isMet {
			c.freshThrough = max(c.freshThrough, g.freshens)
			failure = c.checkCounts(g)
		} else {
			failure = c.checkOvertaken(g, refused)
		}
		if !isMet && failure == nil {
			return false
		}
		for _, caller := range g.callers {
			if failure != nil {
				c.fail(caller.ticket, failure)
				continue
			}
			delete(c.open, caller.ticket)
			c.report.Done = append(c.report.Done, Done{caller.ticket, value, ledger.Origin{Entry: g.entry, Index: caller.index}})
		}
		c.ownEntries = slices.DeleteFunc(c.ownEntries, func(own *goal) bool { return own == g })
		c.pace.restartCount()
		return true
	})
}
