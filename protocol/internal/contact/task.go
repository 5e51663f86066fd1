package contact

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// PatienceTicks is how long a peer waits for what it has asked of another.
const PatienceTicks = 40

// Need is what a task rests on and the peer lacks. The zero value means that the task is done.
type Need struct {
	History bool       // a certificate or a proof
	Entries []trie.Key // these entries
	Piece   bool       // the next piece of the task's assembly
	Holder  *Contact   // whom to ask for the entries, if the sender may not have them
	// Vouched means that the entries are joined as they arrive: a valid certificate or a member vouches for them, or they are changes.
	Vouched bool

	budget bool // its sender must first repay some reads
}

// IsEmpty reports whether nothing is lacking.
func (n Need) IsEmpty() bool { return !n.History && !n.Piece && !n.budget && len(n.Entries) == 0 }

// Via is how a message came.
type Via byte

// The ways.
const (
	ViaStream Via = iota // from its author, outside catch-up
	ViaPage              // in catch-up, which brings the history that it needs without being asked
	ViaGossip            // from a peer that only passed it on, and so is not blamed for it
)

// Task is a role's work on one part of a message. It waits while what it needs is
// fetched from the message's sender, and is dropped if that takes too long.
type Task struct {
	// Attempt does the work, or says what it needs first. It may be called many times.
	// An error means that no honest peer would have written the message.
	Attempt func() (Need, error)

	Bytes        int  // roughly how much memory it holds on to
	ReadsHistory bool // it may read much old history, so it obeys the read budget
	Via          Via
	Assembly     *Assembly // for a task that fetches a value in pieces. Bytes leaves it out

	need    Need
	version uint64 // of the ledger at the last attempt
	asked   bool   // for what it needs
	expires uint64 // in ticks
}

// Run attempts a task, and keeps it if it must wait.
func (t *Table) Run(from *Contact, task *Task) {
	if waits := t.attempt(from, task); waits && t.hasRoomFor(from, task) {
		t.enqueue(from, task)
	}
}

// Serve answers a request for history, as soon as its sender's read budget allows.
func (t *Table) Serve(from *Contact, requestBytes int, answer func()) {
	t.Run(from, &Task{Bytes: requestBytes, ReadsHistory: true, Attempt: func() (Need, error) {
		answer()
		return Need{}, nil
	}})
}

func (t *Table) attempt(from *Contact, task *Task) (waits bool) {
	if task.ReadsHistory && t.ledger.ShouldPause() {
		task.need = Need{budget: true}
		return true
	}
	need, err := task.Attempt()
	if err == nil && task.ReadsHistory && t.ledger.IsOverBudget() && !need.Vouched {
		// The read budget ran out half-way, so the list of what is missing may be wrong. The sender will repeat itself.
		return false
	}
	if err == nil && slices.ContainsFunc(need.Entries, from.sentForged) {
		err = errors.New("a value holds an invalid entry")
	}
	if err != nil {
		if task.Via != ViaGossip {
			t.out.Blame(from.Key, err)
		}
		return false
	}
	task.need, task.version, task.asked = need, t.ledger.Version(), false
	return !need.IsEmpty()
}

// retry attempts a waiting task again if what it needs may have come, and reports whether it is finished.
func (t *Table) retry(from *Contact, task *Task) (finished bool) {
	switch need := &task.need; {
	case need.budget || t.ledger.IsOverBudget():
		if t.ledger.ShouldPause() {
			return false
		}
	case need.Piece:
		return false
	case need.History:
		if task.version == t.ledger.Version() {
			return false
		}
	default:
		// Looking at the first missing entry only, a long list costs little each time.
		for len(need.Entries) > 0 && t.ledger.Joined().Has(need.Entries[0]) {
			need.Entries = need.Entries[1:]
		}
		if len(need.Entries) > 0 && !from.sentForged(need.Entries[0]) {
			return false
		}
	}
	waits := t.attempt(from, task)
	return !waits
}

// RetryAll attempts the waiting tasks again, until none of them brings what another one needs.
func (t *Table) RetryAll() {
	defer t.ChargeReadsTo(nil)
	for {
		version := t.ledger.Version()
		for _, c := range t.list {
			if len(c.waiting) > 0 {
				t.ChargeReadsTo(c)
				c.waiting = slices.DeleteFunc(c.waiting, func(task *Task) bool { return t.retry(c, task) })
			}
		}
		if version == t.ledger.Version() {
			return
		}
	}
}
