package protocol

import (
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/trie"
)

// Disk is the ordered key-value store of a [Peer].
//
// Deprecated: only the node needs it.
type Disk = ledger.Disk

// Reader is a peer's [Disk], or a snapshot of it.
//
// Deprecated: only the node needs it.
type Reader = ledger.Reader

// Write sets a key of a [Disk].
//
// Deprecated: only the node needs it.
type Write = ledger.Write

// Folder keeps objects up to date with the learnt value.
//
// Deprecated: only the node needs it.
type Folder = ledger.Folder

// State is the part of a [Disk] that a [Folder] may use.
//
// Deprecated: only the node needs it.
type State = ledger.State

// Origin names an operation by its entry and its index there.
//
// Deprecated: only the node needs it.
type Origin = ledger.Origin

// Extent is where an operation lies in its entry's body.
//
// Deprecated: only the node needs it.
type Extent = ledger.Extent

// Head says how far a [Disk] has come.
//
// Deprecated: only the node needs it.
type Head = ledger.Head

// Cursor is a place in a peer's journal.
//
// Deprecated: only the node needs it.
type Cursor = ledger.Cursor

// Event is one thing in a peer's journal.
//
// Deprecated: only the node needs it.
type Event = ledger.Event

// Happening is a kind of [Event].
//
// Deprecated: only the node needs it.
type Happening = ledger.Happening

// The first bytes of the keys of entries, of objects, and of one-shot agreement.
//
// Deprecated: only the node needs them.
const (
	EntrySpace   = ledger.EntrySpace
	ObjectSpace  = ledger.ObjectSpace
	OneShotSpace = ledger.OneShotSpace
)

// The kinds of [Event].
//
// Deprecated: only the node needs them.
const (
	Applied      = ledger.Applied
	Forked       = ledger.Forked
	Joined       = ledger.Joined
	Reconfigured = ledger.Reconfigured
	Accused      = ledger.Accused
)

// ReadHead returns the value that a disk's objects are the fold of.
//
// Deprecated: only the node needs it.
func ReadHead(disk Reader) (head Head, err error) { return ledger.ReadHead(disk) }

// ReadJournal returns the events of the first record that a cursor has not read to its end.
//
// Deprecated: only the node needs it.
func ReadJournal(disk Reader, at Cursor) ([]Event, error) { return ledger.ReadJournal(disk, at) }

// ReadOperation returns one operation of a joined entry.
//
// Deprecated: only the node needs it.
func ReadOperation(disk Reader, key trie.Key, at Extent) ([]byte, error) {
	return ledger.ReadOperation(disk, key, at)
}

// ParseCursor reads what a cursor's String method wrote.
//
// Deprecated: only the node needs it.
func ParseCursor(text string) (c Cursor, err error) { return ledger.ParseCursor(text) }
