package ledger

import (
	"encoding/binary"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A body is stored in chunks, so that an object can point to one operation in it and need not hold a copy.
const chunkBytes = 8 << 10

func chunkKey(key trie.Key, chunk int) []byte {
	if chunk == 0 {
		return recordKey(recordEntry, key[:])
	}
	return recordKey(recordEntry, key[:], binary.BigEndian.AppendUint16(nil, uint16(chunk)))
}

func (l *Ledger) storeEntry(e signed.ValidEntry) {
	first := e.Body[:min(len(e.Body), chunkBytes)]
	record := binary.BigEndian.AppendUint32(make([]byte, 0, 8+len(e.Header)+len(first)), uint32(len(e.Body)))
	l.disk.set(chunkKey(e.Key, 0), append(layout.AppendSized(record, e.Header), first...))
	for at := chunkBytes; at < len(e.Body); at += chunkBytes {
		l.disk.set(chunkKey(e.Key, at/chunkBytes), e.Body[at:min(at+chunkBytes, len(e.Body))])
	}
	l.recent.add(e.Key, e.Entry, l.limits.Span)
}

// Entry reads a joined entry.
func (l *Ledger) Entry(key trie.Key) signed.Entry {
	if e, ok := l.recent.entries[key]; ok {
		return e
	}
	e, err := readEntry(l.disk, key)
	if err != nil {
		l.disk.fail(err)
	}
	return e
}

// EntryStart reads a joined entry with only the start of its body, which takes one read however large the entry is.
func (l *Ledger) EntryStart(key trie.Key) (signed.Entry, error) {
	e, _, err := readFirstChunk(l.disk, key)
	return e, err
}

// RecentBodyBytes returns the size of the body of an entry that was joined lately, and 0 for any other.
func (l *Ledger) RecentBodyBytes(key trie.Key) int { return len(l.recent.entries[key].Body) }

// getter is a [Reader], or a disk with its staged writes.
type getter interface {
	Get(key []byte) ([]byte, error)
}

// readFirstChunk returns an entry with the first chunk of its body, and the length of all of it.
func readFirstChunk(disk getter, key trie.Key) (e signed.Entry, length int, err error) {
	stored, err := disk.Get(chunkKey(key, 0))
	r := layout.NewReader(stored)
	length = int(r.Uint32())
	e = signed.Entry{Header: r.Sized(), Body: r.Take(r.Len())}
	if found, _ := e.Key(); err == nil && (found != key || length > signed.MaxBatchBytes) {
		err = errMissing(key)
	}
	return e, length, err
}

func readEntry(disk getter, key trie.Key) (signed.Entry, error) {
	e, length, err := readFirstChunk(disk, key)
	if err == nil && length > len(e.Body) {
		e.Body, err = readChunks(append(make([]byte, 0, length), e.Body...), disk, key, len(e.Body), length)
	}
	if err == nil && length != len(e.Body) {
		err = errMissing(key)
	}
	return e, err
}

// readOperations reads a snapshot, so it may run off the peer's goroutine.
func readOperations(disk Reader, key trie.Key) (header []byte, operations [][]byte, err error) {
	e, err := readEntry(disk, key)
	if err == nil {
		operations, err = operationsOf(key, e)
	}
	return e.Header, operations, err
}

func operationsOf(key trie.Key, e signed.Entry) ([][]byte, error) {
	operations, err := signed.DecodeOperations(e.Body)
	if err != nil {
		return nil, damaged("entry %s: %w", signed.Short(key.ID()), err)
	}
	return operations, nil
}

// Extent is where an operation lies in its entry's body.
type Extent struct{ Start, End uint32 }

// ReadOperation returns one operation of a joined entry, at a cost that does not grow with the entry.
func ReadOperation(disk Reader, key trie.Key, at Extent) ([]byte, error) {
	if at.Start > at.End || at.End > signed.MaxBatchBytes {
		return nil, errMissing(key)
	}
	return readChunks(make([]byte, 0, at.End-at.Start), disk, key, int(at.Start), int(at.End))
}

// readChunks appends the bytes of a body from start to end.
func readChunks(into []byte, disk getter, key trie.Key, start, end int) ([]byte, error) {
	for at := start - start%chunkBytes; at < end; at += chunkBytes {
		chunk, err := disk.Get(chunkKey(key, at/chunkBytes))
		if at == 0 {
			r := layout.NewReader(chunk)
			_, _ = r.Uint32(), r.Sized() // skips the length and the header
			chunk = r.Take(r.Len())
		}
		from, to := max(start-at, 0), min(end-at, chunkBytes)
		if err == nil && len(chunk) < to {
			err = errMissing(key)
		}
		if err != nil {
			return nil, err
		}
		into = append(into, chunk[from:to]...)
	}
	return into, nil
}

func errMissing(key trie.Key) error {
	return damaged("entry %s is missing, or a part of it", signed.Short(key.ID()))
}

const maxCachedBytes = 2 * signed.MaxBatchBytes

// entryCache is the entries joined last, which are about to be sent on and folded.
type entryCache struct {
	entries map[trie.Key]signed.Entry
	order   []trie.Key // oldest first
	bytes   int
}

func (c *entryCache) add(key trie.Key, e signed.Entry, maxEntries uint64) {
	if c.entries == nil {
		c.entries = map[trie.Key]signed.Entry{}
	}
	c.entries[key] = e
	c.order = append(c.order, key)
	c.bytes += len(e.Body)
	for c.bytes > maxCachedBytes || uint64(len(c.order)) > maxEntries {
		c.bytes -= len(c.entries[c.order[0]].Body)
		delete(c.entries, c.order[0])
		c.order = c.order[1:]
	}
}
