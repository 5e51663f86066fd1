package protocol

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// Why a peer turns an operation down. Nothing has been sent in any of these cases.
var (
	ErrTooLarge   = errors.New("the batch is too large")
	ErrOverloaded = errors.New("too many operations are waiting")
	ErrNoGrant    = errors.New("this peer has no grant to write")
)

const (
	maxOpenTickets = 1 << 16
	maxQueuedBytes = 64 << 20
)

// Ticket names an operation until it is [Done] or cancelled.
type Ticket uint64

// Done is the end of an operation.
type Done struct {
	Ticket Ticket
	Value  trie.Trie // the certified value that it learnt
}

type client struct {
	mayWrite    bool
	lastTicket  Ticket
	cancelled   bool
	open        map[Ticket]bool
	writes      []write // not yet in an entry
	queuedBytes int
	reads       []Ticket   // not yet in a round
	readings    []*reading // in their first phase
	goals       []*goal
	ownEntry    *goal      // the one uncertified entry
	unsent      []trie.Key // own entries that no round has carried yet
	lingering   trie.Trie

	rounds   []*round // the latest, oldest first
	current  *round   // nil while there is nothing to do
	retries  int      // rounds since an operation last finished, resends aside
	resendAt uint64
	backoff  uint64
}

type write struct {
	ticket     Ticket
	operations [][]byte
}

// goal is met by any certificate that contains its target, whoever made it.
type goal struct {
	tickets []Ticket
	target  trie.Trie
}

// reading collects statements that were signed after its reads arrived, until
// they come from a quorum for their union. That union is then a goal.
type reading struct {
	tickets    []Ticket
	firstRound uint64
	base       []Hash
	signed     signers
	union      trie.Trie
}

func (c *client) newTicket() (Ticket, error) {
	if len(c.open) >= maxOpenTickets {
		return 0, ErrOverloaded
	}
	if c.open == nil {
		c.open = map[Ticket]bool{}
	}
	c.lastTicket++
	c.open[c.lastTicket] = true
	return c.lastTicket, nil
}

// Write starts to write a batch, which takes effect whole or not at all. An
// empty batch is an audited read: a stale answer to it is a fork, and has a proof.
func (p *Peer) Write(operations [][]byte) (Ticket, error) {
	c, bytes := &p.client, bodyBytes(operations)
	switch {
	case len(operations) > MaxOperations:
		return 0, fmt.Errorf("%w: the limit is %d operations", ErrTooLarge, MaxOperations)
	case bytes > MaxBatchBytes:
		return 0, fmt.Errorf("%w: the limit is 4 MiB", ErrTooLarge)
	case c.queuedBytes+bytes > maxQueuedBytes:
		return 0, ErrOverloaded
	case !c.mayWrite:
		return 0, ErrNoGrant
	}
	ticket, err := c.newTicket()
	if err == nil {
		c.writes, c.queuedBytes = append(c.writes, write{ticket, operations}), c.queuedBytes+bytes
	}
	return ticket, err
}

// Read starts a read. When it is done, the learnt value has every write that
// was done before this call.
func (p *Peer) Read() (Ticket, error) {
	ticket, err := p.client.newTicket()
	if err == nil {
		p.client.reads = append(p.client.reads, ticket)
	}
	return ticket, err
}

// Submit starts to propose an entry that was signed elsewhere, such as the administrators' change.
func (p *Peer) Submit(entry Entry) (Ticket, error) {
	ticket, err := p.client.newTicket()
	if err != nil {
		return 0, err
	}
	key, err := p.joinOwn(entry)
	if err != nil {
		delete(p.client.open, ticket)
		return 0, err
	}
	p.client.goals = append(p.client.goals, &goal{[]Ticket{ticket}, trie.Of(key)})
	return ticket, nil
}

// Cancel gives up on an operation. A write that is in an entry by now may still take effect.
func (p *Peer) Cancel(ticket Ticket) {
	if c := &p.client; c.open[ticket] {
		delete(c.open, ticket)
		c.cancelled = true
	}
}

// dropCancelled runs once for any number of cancellations.
func (c *client) dropCancelled() {
	closed := func(ticket Ticket) bool { return !c.open[ticket] }
	c.cancelled = false
	c.writes = slices.DeleteFunc(c.writes, func(w write) bool {
		if closed(w.ticket) {
			c.queuedBytes -= bodyBytes(w.operations)
		}
		return closed(w.ticket)
	})
	c.reads = slices.DeleteFunc(c.reads, closed)
	c.readings = slices.DeleteFunc(c.readings, func(r *reading) bool {
		r.tickets = slices.DeleteFunc(r.tickets, closed)
		return len(r.tickets) == 0
	})
	c.goals = slices.DeleteFunc(c.goals, func(g *goal) bool {
		g.tickets = slices.DeleteFunc(g.tickets, closed)
		return len(g.tickets) == 0 && g != c.ownEntry
	})
}

func (p *Peer) advanceClient() {
	c := &p.client
	if c.cancelled {
		c.dropCancelled()
	}
	p.finishGoals()
	if len(c.writes)+len(c.reads)+len(c.readings)+len(c.goals) == 0 && !p.unsettled() {
		c.current, c.retries, c.unsent = nil, 0, nil
		return
	}
	if p.roundIsDue() {
		p.sealWrites()
		p.propose()
	}
}

func (p *Peer) finishGoals() {
	c := &p.client
	c.goals = slices.DeleteFunc(c.goals, func(g *goal) bool {
		value, met := p.history.covering(g.target)
		if !met {
			return false
		}
		for _, ticket := range g.tickets {
			delete(c.open, ticket)
			p.outcome.Done = append(p.outcome.Done, Done{ticket, value})
		}
		if g == c.ownEntry {
			c.ownEntry = nil
		}
		c.retries = 0
		return true
	})
}

// sealWrites puts the waiting writes in one entry. With one uncertified entry
// for each client, the rounds to a certificate are bounded.
func (p *Peer) sealWrites() {
	c := &p.client
	if c.ownEntry != nil || len(c.writes) == 0 {
		return
	}
	var operations [][]byte
	g, bytes := new(goal), 0
	for _, w := range c.writes {
		more := bodyBytes(w.operations)
		if bytes+more > MaxBatchBytes || len(operations)+len(w.operations) > MaxOperations {
			break
		}
		operations, bytes, g.tickets = append(operations, w.operations...), bytes+more, append(g.tickets, w.ticket)
	}
	c.writes, c.queuedBytes = slices.Delete(c.writes, 0, len(g.tickets)), c.queuedBytes-bytes
	entry := p.genesis.NewEntry(p.author, p.history.top(), p.newSalt(), operations)
	key, _ := entry.Key()
	p.store(validEntry{Entry: entry, key: key})
	g.target = trie.Of(key)
	c.ownEntry, c.goals, c.unsent = g, append(c.goals, g), append(c.unsent, key)
}
