package ledger

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A peer's journal is what happened to it, in the order in which it happened
// there. Other peers reach the same objects in other orders.

// Happening is a kind of journal record.
type Happening byte

// The happenings.
const (
	Applied      Happening = 'a' // an operation changed an object
	Forked       Happening = 'f' // the subject is a value that is incomparable with another
	Joined       Happening = 'j' // the subject is a value that contains every branch
	Reconfigured Happening = 'r' // the subject is the first value to show its configuration
	Accused      Happening = 'p' // the subject is a replica
)

// ErrLostCursor means that a cursor names no place in this peer's journal.
var ErrLostCursor = errors.New("the cursor is not from this node's journal")

// Cursor is a place in a journal. The zero value is the start of every journal.
type Cursor struct {
	Position uint64  // the number of the last record that was read, wholly or in part
	digest   [8]byte // of that record
	resume   uint16  // the next operation to read in that record; 0 if none is left
}

func (c Cursor) appendTo(data []byte) []byte {
	return append(binary.BigEndian.AppendUint64(data, c.Position), c.digest[:]...)
}

func (c Cursor) String() string {
	if c == (Cursor{}) {
		return "start"
	}
	return fmt.Sprintf("%d.%d.%x", c.Position, c.resume, c.digest)
}

// ParseCursor reads what [Cursor.String] wrote.
func ParseCursor(text string) (c Cursor, err error) {
	var digest string
	if _, err := fmt.Sscanf(text, "%d.%d.%16s", &c.Position, &c.resume, &digest); err == nil {
		_, _ = hex.Decode(c.digest[:], []byte(digest[:min(len(digest), 2*len(c.digest))])) // checked below
	}
	if c.String() != text {
		return Cursor{}, fmt.Errorf("%.60q is not a cursor", text)
	}
	return c, nil
}

// Head says how far a disk has come.
type Head struct {
	Size uint64 // of the settled value
	Root signed.Hash
	End  Cursor
}

func (l *Ledger) storeHead() {
	root := l.settled.Root()
	head := binary.BigEndian.AppendUint64(root[:], l.settled.Size())
	l.disk.set(recordKey(recordHead), l.journalEnd.appendTo(head))
}

// ReadHead returns the value that a disk's objects are the fold of.
func ReadHead(disk Reader) (head Head, err error) {
	stored, err := disk.Get(recordKey(recordHead))
	if stored == nil {
		return head, err
	}
	r := layout.NewReader(stored)
	r.Fill(head.Root[:])
	head.Size, head.End.Position = r.Uint64(), r.Uint64()
	r.Fill(head.End.digest[:])
	if err := r.Finish(); err != nil {
		return head, damaged("the record of the learnt value: %w", err)
	}
	return head, nil
}

// JournalLength counts the records in the journal.
func (l *Ledger) JournalLength() uint64 { return l.journalEnd.Position }

func (l *Ledger) noteInJournal(what Happening, subject signed.Hash) { l.addToJournal(what, subject[:]) }

func (l *Ledger) addToJournal(what Happening, details []byte) {
	l.journalEnd = l.journalEnd.after(what, details)
	l.disk.set(numberedKey(recordJournal, l.journalEnd.Position), slices.Concat(l.journalEnd.digest[:], []byte{byte(what)}, details))
}

// after returns the cursor one record on. The digests form a chain, so that a cursor from another order of events is refused.
func (c Cursor) after(what Happening, details []byte) Cursor {
	sum := signed.HashOf(c.digest[:], []byte{byte(what)}, details)
	return Cursor{Position: c.Position + 1, digest: [8]byte(sum[:])}
}

func errMissingEvent(position uint64) error {
	return damaged("record %d of the journal is missing, or a part of it", position)
}

// Event is one thing in a journal.
type Event struct {
	After     Cursor
	What      Happening
	Subject   signed.Hash
	Operation []byte   // if it was applied
	Entry     trie.Key // that holds the operation
}

// ReadJournal returns the events of one record: the rest of the one that the
// cursor has begun, or else the next. At the journal's end there are none.
func ReadJournal(disk Reader, at Cursor) ([]Event, error) {
	position, stored, err := unreadRecord(disk, at)
	if err != nil || stored == nil {
		return nil, err
	}
	event, r := Event{After: Cursor{Position: position}}, layout.NewReader(stored)
	r.Fill(event.After.digest[:])
	event.What = Happening(r.Byte())
	switch {
	case event.What == Applied:
		return readApplied(disk, event, r, at.resume)
	case at.resume > 0:
		return nil, ErrLostCursor
	}
	r.Fill(event.Subject[:])
	if r.Finish() != nil {
		return nil, errMissingEvent(position)
	}
	return []Event{event}, nil
}

// unreadRecord checks a cursor, and returns the first record that it has not read to the end.
func unreadRecord(disk Reader, at Cursor) (position uint64, stored []byte, err error) {
	stored, err = disk.Get(numberedKey(recordJournal, at.Position))
	switch {
	case err != nil:
		return 0, nil, err
	case at != Cursor{} && !bytes.HasPrefix(stored, at.digest[:]):
		return 0, nil, ErrLostCursor
	case at.resume > 0:
		return at.Position, stored, nil
	}
	stored, err = readJournalRecord(disk, at.Position+1)
	return at.Position + 1, stored, err
}

// readJournalRecord returns nil beyond the journal's end. A gap must not pass for the end, or a watcher would wait there for ever.
func readJournalRecord(disk Reader, position uint64) ([]byte, error) {
	stored, err := disk.Get(numberedKey(recordJournal, position))
	if err != nil || stored != nil {
		return stored, err
	}
	head, err := ReadHead(disk)
	if err != nil || head.End.Position < position {
		return nil, err
	}
	stored, err = disk.Get(numberedKey(recordJournal, position)) // it may have been committed since the first look
	if err == nil && stored == nil {
		err = errMissingEvent(position)
	}
	return stored, err
}

// readApplied reads the rest of a record: an entry's key, and a bit for each of its operations that changed an object.
func readApplied(disk Reader, event Event, r *layout.Reader, first uint16) ([]Event, error) {
	r.Fill(event.Entry[:])
	changed := new(big.Int).SetBytes(r.Take(r.Len()))
	_, operations, err := readOperations(disk, event.Entry)
	if err != nil {
		return nil, err
	}
	events := make([]Event, 0, len(operations))
	for i := int(first); i < len(operations); i++ {
		if changed.Bit(i) == 1 {
			event.Operation = operations[i]
			event.After.resume = uint16((i + 1) % changed.BitLen()) // 0 after the last
			events = append(events, event)
		}
	}
	switch {
	case len(events) == 0 && first > 0:
		return nil, ErrLostCursor
	case len(events) == 0:
		return nil, errMissingEvent(event.After.Position)
	}
	return events, nil
}
