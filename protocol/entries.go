package protocol

import (
	"encoding/binary"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// A body is stored in chunks, so that an object can point to one operation in it and need not hold a copy.
const chunkBytes = 8 << 10

func chunkKey(key trie.Key, chunk int) []byte {
	if chunk == 0 {
		return record(recordEntry, key[:])
	}
	return record(recordEntry, key[:], binary.BigEndian.AppendUint16(nil, uint16(chunk)))
}

func (p *Peer) store(e validEntry) {
	first := e.Body[:min(len(e.Body), chunkBytes)]
	opening := binary.BigEndian.AppendUint32(make([]byte, 0, 8+len(e.Header)+len(first)), uint32(len(e.Body)))
	p.disk.set(chunkKey(e.key, 0), append(layout.AppendSized(opening, e.Header), first...))
	for at := chunkBytes; at < len(e.Body); at += chunkBytes {
		p.disk.set(chunkKey(e.key, at/chunkBytes), e.Body[at:min(at+chunkBytes, len(e.Body))])
	}
	p.lately.add(e.key, e.Entry, p.history.span)
	p.joined = p.joined.Union(trie.Of(e.key))
}

// entry reads a joined entry.
func (p *Peer) entry(key trie.Key) Entry {
	if e, ok := p.lately.entries[key]; ok {
		return e
	}
	e, err := readEntry(stagedReader{&p.disk}, key)
	if err != nil {
		p.disk.fail(err)
	}
	return e
}

// getter is a [Reader], or a disk with its staged writes.
type getter interface {
	Get(key []byte) ([]byte, error)
}

type stagedReader struct{ disk *stagedDisk }

func (r stagedReader) Get(key []byte) ([]byte, error) { return r.disk.get(key), nil }

// readOpening returns an entry with the first chunk of its body, and the length of all of it.
func readOpening(disk getter, key trie.Key) (e Entry, length int, err error) {
	stored, err := disk.Get(chunkKey(key, 0))
	r := layout.NewReader(stored)
	length = int(r.Uint32())
	e = Entry{Header: r.Sized(), Body: r.Take(r.Len())}
	if found, _ := e.Key(); err == nil && (found != key || length > MaxBatchBytes) {
		err = errMissing(key)
	}
	return e, length, err
}

func readEntry(disk getter, key trie.Key) (Entry, error) {
	e, length, err := readOpening(disk, key)
	if err == nil && length > len(e.Body) {
		e.Body, err = readChunks(append(make([]byte, 0, length), e.Body...), disk, key, len(e.Body), length)
	}
	return e, err
}

// readOperations is for use outside the peer's goroutine.
func readOperations(disk Reader, key trie.Key) (header []byte, operations [][]byte, err error) {
	e, err := readEntry(disk, key)
	if err == nil {
		operations, err = decodeOperations(e.Body)
	}
	return e.Header, operations, err
}

// Extent is where an operation lies in its entry's body.
type Extent struct{ Start, End uint32 }

// ReadOperation returns one operation of a joined entry, at a cost that does not grow with the entry.
func ReadOperation(disk Reader, key trie.Key, at Extent) ([]byte, error) {
	if at.Start > at.End || at.End > MaxBatchBytes {
		return nil, errMissing(key)
	}
	return readChunks(make([]byte, 0, at.End-at.Start), disk, key, int(at.Start), int(at.End))
}

func readChunks(into []byte, disk getter, key trie.Key, start, end int) ([]byte, error) {
	for at := start - start%chunkBytes; at < end; at += chunkBytes {
		chunk, err := disk.Get(chunkKey(key, at/chunkBytes))
		if at == 0 {
			r := layout.NewReader(chunk)
			_, _ = r.Uint32(), r.Sized()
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
	return fmt.Errorf("the database is damaged: entry %s is missing", Short(key.ID()))
}

const maxLatelyBytes = 2 * MaxBatchBytes

// lately is the entries joined last, which are about to be sent on and folded.
type lately struct {
	entries map[trie.Key]Entry
	order   []trie.Key
	bytes   int
}

func (l *lately) add(key trie.Key, e Entry, most uint64) {
	if l.entries == nil {
		l.entries = map[trie.Key]Entry{}
	}
	l.entries[key], l.order, l.bytes = e, append(l.order, key), l.bytes+len(e.Body)
	for l.bytes > maxLatelyBytes || uint64(len(l.order)) > most {
		l.bytes -= len(l.entries[l.order[0]].Body)
		delete(l.entries, l.order[0])
		l.order = l.order[1:]
	}
}
