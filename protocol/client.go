package protocol

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// Why a peer turns an operation down. Nothing has been sent in any of these cases.
var (
	ErrTooLarge     = errors.New("the batch is too large")
	ErrOverloaded   = errors.New("too many operations are waiting")
	ErrNoGrant      = errors.New("this node has no grant to write; an administrator gives one with `rala admin grant`")
	ErrInadmissible = errors.New("the entry is refused")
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
	First  Origin    // of a write's operations, which follow each other in one entry
}

// Origin is where an operation stands.
type Origin struct {
	Entry trie.Key
	Index uint16
}

type client struct {
	mayWrite    bool
	lastTicket  Ticket
	cancelled   bool
	open        map[Ticket]bool
	writes      []write // not yet in an entry
	queuedBytes int
	reads       []caller   // not yet in a round
	readings    []*reading // in their first phase
	goals       []*goal
	ownEntry    *goal      // the one uncertified entry
	unsent      []trie.Key // own entries that no round has carried yet
	lingering   trie.Trie

	// An overwrite is fresh once the peer has learnt every write that was done before it arrived.
	freshThrough Ticket

	rounds   []*round // the latest, oldest first
	current  *round   // nil while there is nothing to do
	retries  int      // rounds since an operation last finished, resends aside
	spent    int      // the same, with resends and first rounds
	resendAt uint64
	backoff  uint64
	yielded  bool // the last flush put a round off, so this one must not
}

type write struct {
	ticket     Ticket
	operations [][]byte
	overwrites bool
}

// caller is a ticket, and where its operations start in the goal's entry.
type caller struct {
	ticket Ticket
	index  uint16
}

// goal is met by any certificate that contains its target, whoever made it.
type goal struct {
	callers  []caller
	target   trie.Trie
	entry    trie.Key // unless it is a read's
	freshens Ticket   // the last that arrived before it began
}

// reading collects statements that were signed after its reads arrived, until
// they come from a quorum for their union. That union is the goal's target.
type reading struct {
	goal
	firstRound uint64
	base       []Hash
	signed     signers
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
func (p *Peer) Write(operations [][]byte) (Ticket, error) { return p.queue(operations, false) }

// Overwrite is [Peer.Write] in an entry that is higher than that of every write
// done before this call, as a put needs. At rest that costs a read first.
func (p *Peer) Overwrite(operations [][]byte) (Ticket, error) { return p.queue(operations, true) }

func (p *Peer) queue(operations [][]byte, overwrites bool) (Ticket, error) {
	c, bytes := &p.client, bodyBytes(operations)
	switch err := CheckBatch(operations); {
	case err != nil:
		return 0, err
	case c.queuedBytes+bytes > maxQueuedBytes:
		return 0, ErrOverloaded
	case !c.mayWrite:
		return 0, ErrNoGrant
	}
	ticket, err := c.newTicket()
	if err == nil {
		c.writes, c.queuedBytes = append(c.writes, write{ticket, operations, overwrites}), c.queuedBytes+bytes
	}
	return ticket, err
}

// Read starts a read. When it is done, the learnt value has every write that
// was done before this call.
func (p *Peer) Read() (Ticket, error) {
	ticket, err := p.client.newTicket()
	if err == nil {
		p.client.reads = append(p.client.reads, caller{ticket: ticket})
	}
	return ticket, err
}

// Submit starts to propose an entry that was signed elsewhere, such as the administrators' change.
func (p *Peer) Submit(entry Entry) (Ticket, error) {
	if key, _ := entry.Key(); key.Kind() == kindData && p.isBacklogFull() {
		return 0, ErrOverloaded
	}
	ticket, err := p.client.newTicket()
	if err != nil {
		return 0, err
	}
	key, err := p.joinOwn(entry)
	if err != nil {
		delete(p.client.open, ticket)
		return 0, fmt.Errorf("%w: %w", ErrInadmissible, err)
	}
	p.client.goals = append(p.client.goals, &goal{callers: []caller{{ticket: ticket}}, target: trie.Of(key), entry: key})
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
	closed := func(caller caller) bool { return !c.open[caller.ticket] }
	c.cancelled = false
	c.writes = slices.DeleteFunc(c.writes, func(w write) bool {
		if !c.open[w.ticket] {
			c.queuedBytes -= bodyBytes(w.operations)
		}
		return !c.open[w.ticket]
	})
	c.reads = slices.DeleteFunc(c.reads, closed)
	c.readings = slices.DeleteFunc(c.readings, func(r *reading) bool {
		r.callers = slices.DeleteFunc(r.callers, closed)
		return len(r.callers) == 0 && !c.freshensNext(&r.goal)
	})
	c.goals = slices.DeleteFunc(c.goals, func(g *goal) bool {
		g.callers = slices.DeleteFunc(g.callers, closed)
		return len(g.callers) == 0 && g != c.ownEntry && !c.freshensNext(g)
	})
}

func (p *Peer) advanceClient() {
	c := &p.client
	if c.cancelled {
		c.dropCancelled()
	}
	p.finishGoals()
	if len(c.writes)+len(c.reads)+len(c.readings)+len(c.goals) == 0 && !p.unsettled() {
		c.current, c.retries, c.spent, c.unsent = nil, 0, 0, nil
		return
	}
	// Callers who come straight back are then in time for the next round, which saves each of their puts one.
	if p.outcome.Again = len(p.outcome.Done) > 0 && !c.yielded; !p.outcome.Again && !p.askSelfAgain() && p.roundIsDue() {
		p.sealWrites()
		p.propose()
	}
}

func (p *Peer) finishGoals() {
	c := &p.client
	c.goals = slices.DeleteFunc(c.goals, func(g *goal) bool {
		var value trie.Trie
		if covering := p.history.covering(g.target); covering != nil {
			value = covering.value
		} else if g.target.Size() > 0 {
			return false
		}
		for _, caller := range g.callers {
			delete(c.open, caller.ticket)
			p.outcome.Done = append(p.outcome.Done, Done{caller.ticket, value, Origin{g.entry, caller.index}})
		}
		c.freshThrough = max(c.freshThrough, g.freshens)
		if g == c.ownEntry {
			c.ownEntry = nil
		}
		c.retries, c.spent = 0, 0
		return true
	})
}
