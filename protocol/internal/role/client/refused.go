package client

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A revocation or a succession can overtake an operation. That operation then fails, and must hold up no other.

// ErrOvertaken ends a write that was sent, and that no settled value counts. A later cut or a member may still bring it in.
var ErrOvertaken = errors.New("the write may yet take effect")

// Failure is the end of an operation that is not [Done]. Nothing of it was sent, unless the error is [ErrOvertaken].
type Failure struct {
	Ticket Ticket
	Err    error
}

// TakeFailures returns the operations that have failed, and starts to collect anew.
func (c *Client) TakeFailures() []Failure {
	failures := c.failures
	c.failures = nil
	return failures
}

func (c *Client) fail(ticket Ticket, err error) {
	delete(c.open, ticket)
	if len(c.failures) < c.ledger.Limits().OpenOperations { // a driver need not take them
		c.failures = append(c.failures, Failure{ticket, err})
	}
}

// isMember reports whether the peer proposes as a member. One that only a refused change has added does
// not, since the members take nothing on its word. It does once one of them shows that it took the change.
func (c *Client) isMember() bool {
	certified := c.ledger.CertifiedConfiguration()
	if !c.replica.IsMember() || !certified.HasFormerAdministration() || certified.IsIncluded(c.replica.ID()) {
		return c.replica.IsMember()
	}
	return c.ledger.Configuration(signed.ChangesOf(c.ledger.Joined()).Minus(c.admission.HopelessChanges())).IsIncluded(c.replica.ID())
}

// hasRefusedChange reports whether a value has a change that this peer does not help to certify.
func (c *Client) hasRefusedChange(value trie.Trie) bool {
	refused := signed.ChangesOf(c.Refused())
	return refused.Minus(value).Size() < refused.Size()
}

// LastTicket returns that of the latest operation, and whether any operation is open.
func (c *Client) LastTicket() (last Ticket, anyOpen bool) { return c.lastTicket, len(c.open) > 0 }

// FailThrough ends the open operations up to a ticket, because the members do not serve this peer.
func (c *Client) FailThrough(last Ticket, why error) {
	end := func(callers []caller, err error) {
		for _, caller := range callers {
			if caller.ticket <= last && c.open[caller.ticket] {
				c.fail(caller.ticket, err)
				c.hasCancelled = true
			}
		}
	}
	for _, w := range c.writes {
		end([]caller{{ticket: w.ticket}}, Denial{why})
	}
	end(c.reads, Denial{why})
	for _, r := range c.readings {
		end(r.callers, Denial{why})
	}
	for _, g := range c.goals {
		if g.entry == (trie.Key{}) {
			end(g.callers, Denial{why})
		} else {
			end(g.callers, fmt.Errorf("%w; %w", why, ErrOvertaken))
		}
	}
}

// Refused returns the joined entries that this peer does not propose. A member has signed them, or will, and so leaves none out.
func (c *Client) Refused() trie.Trie {
	if c.isMember() {
		return trie.Trie{}
	}
	return c.admission.Refused()
}

// PendingChanges returns the joined changes that this peer helps to certify.
func (c *Client) PendingChanges() trie.Trie {
	if !c.ledger.HasPendingChanges() {
		return trie.Trie{}
	}
	return signed.ChangesOf(c.ledger.Joined()).Minus(c.ledger.Learnt()).Minus(c.Refused())
}

// checkOvertaken says why a goal's entry will never be certified through this peer.
func (c *Client) checkOvertaken(g *goal, refused trie.Trie) error {
	if g.entry == (trie.Key{}) {
		return nil
	}
	if refused.Has(g.entry) {
		e, _ := c.ledger.ParsedEntry(g.entry)
		return fmt.Errorf("%w, and %w", c.admission.CheckDoor(e), ErrOvertaken)
	}
	if !c.admission.IsHeld(g.entry) && !c.ledger.Joined().Has(g.entry) {
		return fmt.Errorf("the writer's grant ended while its entry waited, and %w", ErrOvertaken)
	}
	return nil
}

// checkCounts says why the settled value, which has a goal's entry, does not count it.
func (c *Client) checkCounts(g *goal) error {
	if g.entry.Kind() != signed.KindData || !signed.HasGrants(c.ledger.Genesis()) || c.ledger.Counts(g.entry) {
		return nil
	}
	if g.entry.Height() >= c.ledger.Settled().Size() {
		return fmt.Errorf("the entry claims a height that the value has not reached, and %w", ErrOvertaken)
	}
	return fmt.Errorf("the writer's grant was revoked meanwhile, and %w", ErrOvertaken)
}

// avoidRefused gives a goal without an entry a target that the members will certify.
//
// A read's target may hold an entry that one lying member signed, and that the others refuse. But the fresh
// statements of any quorum serve a read. So it goes on collecting them, and takes those that are certified.
func (c *Client) avoidRefused(g *goal, refused trie.Trie) {
	if g.entry != (trie.Key{}) || refused.Size() == 0 || g.target.Minus(refused).Size() == g.target.Size() {
		return
	}
	if g.answers == nil {
		g.target = g.target.Minus(refused)
		return
	}
	signers, union := signed.Signers{}, trie.Trie{}
	for _, vote := range g.answers.votes {
		if c.ledger.Learnt().Covers(vote.Value) {
			signers[vote.Replica], union = true, union.Union(vote.Value)
		}
	}
	if c.isUnaccusedQuorum(g.answers.base, union, signers) {
		g.target = union
	}
}
