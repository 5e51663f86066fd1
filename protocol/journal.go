package protocol

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"

	"github.com/rala-project/rala/protocol/internal/layout"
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
	Position uint64 // the records passed, or begun
	digest   [8]byte
	resume   uint16 // the next operation of the record begun; 0 if it is passed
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
	Size uint64 // of the learnt value
	Root Hash
	End  Cursor
}

func (p *Peer) stageHead() {
	root := p.history.learnt.Root()
	p.disk.set(record(recordHead), p.journal.appendTo(binary.BigEndian.AppendUint64(root[:], p.history.learnt.Size())))
}

// ReadHead returns the value that a disk's objects are the fold of.
func ReadHead(disk Reader) (head Head, err error) {
	stored, err := disk.Get(record(recordHead))
	if stored == nil {
		return head, err
	}
	r := layout.NewReader(stored)
	r.Fill(head.Root[:])
	head.Size, head.End.Position = r.Uint64(), r.Uint64()
	r.Fill(head.End.digest[:])
	return head, r.Finish()
}

func (p *Peer) note(what Happening, subject Hash) { p.addToJournal(what, subject[:]) }

// addToJournal chains the records' digests, so that a cursor of another order of events is refused.
func (p *Peer) addToJournal(what Happening, details []byte) {
	sum := hashOf(p.journal.digest[:], []byte{byte(what)}, details)
	p.journal = Cursor{Position: p.journal.Position + 1, digest: [8]byte(sum[:])}
	p.disk.set(numbered(recordJournal, p.journal.Position), append(append(sum[:8:8], byte(what)), details...))
}

// Event is one thing in a journal.
type Event struct {
	After     Cursor
	What      Happening
	Subject   Hash
	Operation []byte // if it was applied
}

// ReadJournal returns the events of one record: the rest of the one that the
// cursor has begun, or else the next. At the journal's end there are none.
func ReadJournal(disk Reader, at Cursor) ([]Event, error) {
	position := at.Position
	stored, err := disk.Get(numbered(recordJournal, position))
	if err == nil && at != (Cursor{}) && (len(stored) < len(at.digest) || [8]byte(stored) != at.digest) {
		return nil, ErrLostCursor
	}
	if err == nil && at.resume == 0 {
		position++
		stored, err = disk.Get(numbered(recordJournal, position))
	}
	if err != nil || stored == nil {
		return nil, err
	}
	event, r := Event{After: Cursor{Position: position}}, layout.NewReader(stored)
	r.Fill(event.After.digest[:])
	if event.What = Happening(r.Byte()); event.What != Applied {
		r.Fill(event.Subject[:])
		if at.resume > 0 {
			return nil, ErrLostCursor
		}
		return []Event{event}, r.Finish()
	}
	var key trie.Key
	r.Fill(key[:])
	changed := new(big.Int).SetBytes(r.Take(r.Len()))
	_, operations, err := readOperations(disk, key)
	var events []Event
	for i := int(at.resume); i < len(operations); i++ {
		if changed.Bit(i) == 1 {
			event.Operation, event.After.resume = operations[i], uint16((i+1)%changed.BitLen())
			events = append(events, event)
		}
	}
	if err == nil && len(events) == 0 {
		err = ErrLostCursor
	}
	return events, err
}
