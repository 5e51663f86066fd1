// Package client is the role that gets the peer's reads and writes certified: the paper's
// client algorithm. It proposes a value to the members, round after round, until a
// certificate contains what each operation needs. When a quorum agrees, it makes that certificate.
//
// It owns the open operations and the latest rounds, and needs no disk for them. It stores the
// peer's grant. Entries, certificates and proofs reach the ledger through the other roles. It keeps four invariants:
//
//   - A write is done only when a learnt certificate contains its entry. Where grants can be
//     revoked, every operation also waits for a settled value, and a write is done only if it counts there.
//   - A read is done only when a learnt certificate contains the statements of a quorum, all
//     signed after the read arrived. Each proposal has a fresh nonce, so no older one can count.
//     A write that was done before the read is in a statement of every quorum, so the read has it.
//   - An overwrite, such as a put, enters an entry only once the peer has learnt every write that
//     was done before it arrived. So its height is above theirs, and it wins over them.
//   - Of the entries that it has made since it started, one is uncertified at a time, which bounds the rounds to a
//     certificate. Only where the members' intakes bound them does a peer that is no member have a few.
//
// Nothing waits for the slowest replica, though in a crowd a round waits for those that were quick. Timers only resend.
package client

import (
	"errors"
	"fmt"
	"io"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/catchup"
	"github.com/rala-project/rala/protocol/internal/role/learner"
	"github.com/rala-project/rala/protocol/internal/role/replica"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Why the client turns an operation down. Nothing has been sent in any of these cases.
var (
	ErrOverloaded   = errors.New("too many operations are waiting")
	ErrNoGrant      = errors.New("this node has no grant to write; an administrator gives one with `rala admin grant`")
	ErrInadmissible = errors.New("the entry is refused")
)

// Ticket names an operation until it is [Done] or cancelled. A later operation has a higher one.
type Ticket uint64

// Done is the end of an operation.
type Done struct {
	Ticket Ticket
	Value  trie.Trie     // the certified value that it learnt
	First  ledger.Origin // of a write's operations, which follow each other in one entry
}

// Report is what the client has done during one flush.
type Report struct {
	Done      []Done
	Yielded   bool  // it put a round off, so that the callers in Done can come back in time for it
	Rounds    int   // that it began
	Certified []int // for each certificate that it made, the rounds since an operation last finished
}

// Parts is what a client works with.
type Parts struct {
	Ledger    *ledger.Ledger
	Contacts  *contact.Table
	Out       *outbox.Outbox
	Witness   *witness.Witness
	Admission *admission.Admission
	Replica   *replica.Replica
	CatchUp   *catchup.CatchUp
	Learner   *learner.Learner
	Random    io.Reader // for salts and nonces
}

// Client is the role's state.
type Client struct {
	ledger    *ledger.Ledger
	contacts  *contact.Table
	out       *outbox.Outbox
	witness   *witness.Witness
	admission *admission.Admission
	replica   *replica.Replica
	catchUp   *catchup.CatchUp
	learner   *learner.Learner
	random    io.Reader
	now       uint64 // in ticks

	author         writer
	grantsChosenAt uint64 // the ledger's version when the waiting writes' grants were last checked

	// An operation passes through these from top to bottom. Writes skip the readings.
	writes   []write    // not yet in an entry
	reads    []caller   // not yet in a round
	readings []*reading // collecting statements
	goals    []*goal    // waiting for a certificate

	lastTicket   Ticket
	open         map[Ticket]bool
	hasCancelled bool    // the lists above may hold tickets that are no longer open
	queuedBytes  int     // of the writes
	ownEntries   []*goal // of its uncertified entries, oldest first
	entriesMade  uint64
	hasNewEntry  bool   // the peer has one that no round has proposed yet
	freshThrough Ticket // the peer has learnt every write that was done before this ticket was given

	rounds  []*round // the latest, oldest first
	current *round   // nil while there is nothing to do
	pace    pace
	turns   backlogTurns

	// What the latest answers show.
	isContended     bool
	quorumAnnounces bool
	agent           signed.ReplicaID // zero outside a crowd
	quick           signed.Signers   // in a crowd, the first quorum to answer

	quietRounds   int    // since the last that asked all members
	lastReadRound uint64 // the number of the last that served a read

	failures    []Failure
	report      Report
	yieldedLast bool // in the last flush, so it must not in this one
}

// New returns a client that writes as author. Without a grant of its own, the author gets the one that the ledger has.
func New(p Parts, author signed.Author) *Client {
	if author.Grant == nil {
		author.Grant = p.Ledger.OwnGrant()
	}
	c := &Client{
		ledger: p.Ledger, contacts: p.Contacts, out: p.Out, random: p.Random,
		witness: p.Witness, admission: p.Admission, replica: p.Replica, catchUp: p.CatchUp, learner: p.Learner,
		open: map[Ticket]bool{},
	}
	c.setAuthor(author)
	return c
}

// Tick tells the role that time has passed.
func (c *Client) Tick() {
	c.now++
	c.presentGrantsAgain()
}

// Advance finishes the operations that are certified, and starts a round if one is due.
func (c *Client) Advance() {
	if c.hasCancelled {
		c.dropCancelled()
	}
	c.followPresentedGrants()
	c.finishGoals()
	// Callers who come straight back are then in time for the next round, which saves each of their puts a round.
	c.report.Yielded = len(c.report.Done) > 0 && !c.yieldedLast && (c.hasWork() || c.admission.Held() > 0)
	if c.report.Yielded {
		return
	}
	c.readAside()
	c.takeInWrites()
	if !c.hasWork() {
		c.current, c.hasNewEntry = nil, false
		c.pace.restartCount()
		return
	}
	if why := c.whyPropose(); why != notDue {
		c.pace.count(why, c.now)
		value := c.valueToPropose(why == disagreed || why == timedOut)
		if why == timedOut && !c.isMember() {
			c.handOverAgain(value)
		}
		c.propose(value)
	}
	if c.current.Value.Root() != c.ledger.Joined().Root() {
		c.replica.AnnounceSoon() // no round of this peer's is about to get that value certified
	}
}

// hasWork also holds while entries wait behind an open intake, and while a fork awaits
// its join, a revocation its cut or a change its certificate, since every peer helps with those.
func (c *Client) hasWork() bool {
	operations := len(c.writes) + len(c.reads) + len(c.readings) + len(c.goals)
	isBlocked := c.admission.Held() > 0 && !c.admission.MayTakeIntake()
	return operations > 0 || isBlocked || c.ledger.IsForked() || c.ledger.AwaitsCut() || c.PendingChanges().Size() > 0
}

// TakeReport ends a flush.
func (c *Client) TakeReport() Report {
	report := c.report
	c.report, c.yieldedLast = Report{}, report.Yielded
	return report
}

func (c *Client) newSalt() (salt signed.Salt) {
	if _, err := io.ReadFull(c.random, salt[:]); err != nil {
		c.ledger.Fail(fmt.Errorf("cannot draw a nonce: %w", err))
	}
	return salt
}
