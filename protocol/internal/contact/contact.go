// Package contact is what a peer keeps about each of the others: whether it is connected,
// how much work it has caused, and the parts of its messages that wait for something.
//
// It owns the [Table] of contacts, reads the ledger, and sends only requests for entries.
// It keeps three invariants:
//
//   - Nothing here is needed for safety. Senders repeat themselves, so any of it may be dropped.
//   - What one contact can make the peer hold is bounded, and so is what all strangers can together,
//     apart from a little room that each has for itself. An [Assembly] is bounded by the size that a quorum has signed.
//     A stranger is a peer that is no member: see [ledger.Ledger.IsMember].
//   - Contacts are visited in the order in which they were met, so that a simulated run repeats exactly.
package contact

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Contact is another peer.
type Contact struct {
	Key       signed.PeerKey
	Connected bool
	// AssumedSize is that of the largest certified value that it holds, if all that was sent to it has arrived.
	AssumedSize uint64
	// ShownSize is the same as far as it has shown. It is only reported, as the contact's lag.
	ShownSize uint64

	debt    uint64              // the reads of old history that it has caused, and has yet to wait for
	forged  map[trie.Key][]byte // the headers of the invalid entries that it sent lately
	waiting []*Task             // oldest first
}

// Forged returns the headers of the invalid entries that the contact sent lately. They convict whoever signed for them.
func (c *Contact) Forged() map[trie.Key][]byte { return c.forged }

// AddForged remembers the invalid entries of a message, in place of the older ones if there are too many.
func (c *Contact) AddForged(headers map[trie.Key][]byte) {
	if c.forged == nil || len(c.forged)+len(headers) > wire.MaxForged {
		c.forged = maps.Clone(headers)
	} else {
		maps.Copy(c.forged, headers)
	}
}

func (c *Contact) sentForged(key trie.Key) bool { return c.forged[key] != nil }

// Table is a peer's contacts.
type Table struct {
	ledger *ledger.Ledger
	out    *outbox.Outbox
	now    uint64 // in ticks

	list  []*Contact
	byKey map[signed.PeerKey]*Contact

	// The vouched entries that were asked for lately. The old generation is dropped every PatienceTicks.
	awaited, oldAwaited map[trie.Key]bool
	// Changes are asked for before anything is verified. They are kept apart, so that invented ones push out no data.
	awaitedChanges map[trie.Key]uint64 // until when, in ticks

	strangersWaitingBytes int // never below the true sum, and recounted at each tick
}

// NewTable returns a table without contacts.
func NewTable(l *ledger.Ledger, out *outbox.Outbox) *Table {
	return &Table{ledger: l, out: out, byKey: map[signed.PeerKey]*Contact{}, awaited: map[trie.Key]bool{}, awaitedChanges: map[trie.Key]uint64{}}
}

// All lists the contacts. The caller must not change the list.
func (t *Table) All() []*Contact { return t.list }

// Find returns nil for a peer that is not in the table.
func (t *Table) Find(key signed.PeerKey) *Contact { return t.byKey[key] }

// Add returns a peer's contact, and makes one if there is none.
func (t *Table) Add(key signed.PeerKey) *Contact {
	c := t.byKey[key]
	if c == nil {
		c = &Contact{Key: key}
		t.byKey[key] = c
		t.list = append(t.list, c)
	}
	return c
}

// Disconnect forgets a contact. Only its debt stays, or reconnecting would be a way to shed it.
func (t *Table) Disconnect(key signed.PeerKey) {
	debt := t.Add(key).debt
	t.remove(func(c *Contact) bool { return c.Key == key })
	if debt > 0 {
		t.Add(key).debt = debt
	}
}

// Tick drops the tasks that have waited too long, and repays some debt. It also forgets the
// contacts that are gone and leave nothing behind, unless a role says that it still uses one.
func (t *Table) Tick(isInUse func(*Contact) bool) {
	t.now++
	t.expireTasks()
	if t.now%PatienceTicks == 0 {
		t.forgetOldAwaited()
	}
	t.remove(func(c *Contact) bool { return !c.Connected && len(c.waiting) == 0 && c.debt == 0 && !isInUse(c) })
	t.recountWaitingBytes()
	t.repayDebts()
}

func (t *Table) remove(isGone func(*Contact) bool) {
	t.list = slices.DeleteFunc(t.list, func(c *Contact) bool {
		if !isGone(c) {
			return false
		}
		delete(t.byKey, c.Key)
		return true
	})
}
