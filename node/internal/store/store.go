// Package store is the [protocol.Disk] of a node: in Pebble, or in memory for a client. It knows nothing of what the records mean.
//
// One goroutine commits, and the others read through snapshots. A commit is atomic, and a synced one makes all
// earlier ones durable. The first failure of the disk, in a commit, a read or the background, is final: every later
// commit and read returns it, and nothing more is written. So no write is acknowledged on top of a lost one.
package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/protocol"
)

// Database is a disk that other goroutines can read through snapshots.
type Database interface {
	protocol.Disk
	// Snapshot returns the database as it is now. It must be closed before the database is.
	Snapshot() Snapshot
	Close() error
}

// Snapshot is a database as it was, unaffected by later commits.
type Snapshot interface {
	protocol.Reader
	// Close lets the database drop what only the snapshot could see.
	Close()
}

const maxReusedBatchBytes = 4 << 20

// Store is a [Database] in Pebble.
type Store struct {
	Reader
	OnSync      func(took time.Duration) // may be nil
	db          *pebble.DB
	dir         string
	fence       *fence
	stalls      io.Closer        // ends the watch for writes that hang
	getIterator *pebble.Iterator // shared by the calls of Get between two commits
	nextTable   atomic.Uint64    // where CheckFiles goes on
}

// Failed is closed at the first failure.
func (s *Store) Failed() <-chan struct{} { return s.failure.failed }

// Fail ends the store's use for a cause outside it, and returns the first failure. With nil it only returns that.
func (s *Store) Fail(cause error) error { return s.failure.record(cause) }

// Get returns nil for an absent key. It must be called from the goroutine that commits.
func (s *Store) Get(key []byte) (value []byte, err error) {
	defer s.settle(key, &err)
	if s.getIterator == nil {
		// Pebble's own Get does not use the Bloom filters of the last level, where most keys are.
		s.getIterator, err = s.db.NewIter(&pebble.IterOptions{UseL6Filters: true})
		if err != nil {
			return nil, err
		}
	}
	if !s.getIterator.SeekPrefixGE(key) {
		return nil, s.getIterator.Error()
	}
	value, err = s.getIterator.ValueAndErr()
	return bytes.Clone(value), err
}

func (s *Store) closeGetIterator() {
	if s.getIterator != nil {
		_ = s.getIterator.Close() // Get has already returned any error
		s.getIterator = nil
	}
}

// Commit writes atomically, and may reorder writes, whose keys must differ. After a failure every later commit fails too.
func (s *Store) Commit(writes []protocol.Write, sync bool) (err error) {
	if err := s.failure.err(); err != nil {
		return err
	}
	defer s.settle(nil, &err)
	s.closeGetIterator()
	size := 64
	for _, w := range writes {
		size += 8 + len(w.Key) + len(w.Value)
	}
	// Pebble reuses a batch's memory if it is large enough, so sizes are rounded up.
	batch := s.db.NewBatchWithSize(1<<bits.Len(uint(size)), pebble.WithMaxRetainedSizeBytes(maxReusedBatchBytes))
	// A memtable takes keys faster in order.
	slices.SortFunc(writes, func(a, b protocol.Write) int { return bytes.Compare(a.Key, b.Key) })
	for _, w := range writes {
		if err := batch.Set(w.Key, w.Value, nil); err != nil {
			return err
		}
	}
	// An empty batch would skip the log, and so not sync the commits before it.
	if err := batch.LogData(nil, nil); err != nil {
		return err
	}
	if sync && s.OnSync != nil {
		defer func(began time.Time) { s.OnSync(time.Since(began)) }(time.Now())
	}
	return errors.Join(batch.Commit(&pebble.WriteOptions{Sync: sync}), batch.Close())
}

type snapshot struct{ Reader }

// Snapshot implements [Database].
func (s *Store) Snapshot() Snapshot { return snapshot{Reader{s.db.NewSnapshot(), s.failure}} }

func (s snapshot) Close() { _ = s.from.Close() } // it fails only if it was closed

// Close closes the database, and returns its first failure.
func (s *Store) Close() error {
	s.closeGetIterator()
	if s.failure.err() == nil {
		// The next start then has no log to replay.
		flushed, err := s.db.AsyncFlush()
		if s.failure.record(err) == nil {
			select {
			case <-flushed:
			case <-s.Failed():
			}
		}
	}
	return s.failure.record(s.release())
}

func (s *Store) release() (err error) {
	defer s.stalls.Close()
	defer s.fence.synced.close()
	defer func() {
		// After any other failure, the paths may lead to another process's files.
		if disk.IsFull(s.failure.err()) {
			s.fence.leftovers.remove(s.fence.FS)
		}
	}()
	defer s.settle(nil, &err)
	if s.db == nil {
		return nil
	}
	return s.db.Close()
}

// Reader reads a database or a snapshot of one.
type Reader struct {
	from    pebble.Reader
	failure *failure
}

// settle is deferred around a call of Pebble. It records an error or a panic, and sets err to the store's first failure.
func (r Reader) settle(key []byte, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the database failed: %v", cause)
	}
	*err = atRecord(key, r.failure.record(*err))
}

// Get returns nil for an absent key.
func (r Reader) Get(key []byte) (_ []byte, err error) {
	defer r.settle(key, &err)
	value, closer, err := r.from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return bytes.Clone(value), closer.Close()
}

// Scan visits the keys under a prefix in order, from prefix‖from on. The slices last for one call.
func (r Reader) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	start := slices.Concat(prefix, from)
	iterator, err := r.from.NewIter(&pebble.IterOptions{LowerBound: start})
	if err != nil {
		return r.failure.record(err)
	}
	var visitErr error // is the caller's own, and no failure of the store
	for ok := iterator.First(); ok && bytes.HasPrefix(iterator.Key(), prefix); ok = iterator.Next() {
		var value []byte
		value, err = iterator.ValueAndErr()
		if err == nil {
			visitErr = visit(iterator.Key(), value)
		}
		if err != nil || visitErr != nil {
			break
		}
	}
	return cmp.Or(atRecord(start, r.failure.record(errors.Join(err, iterator.Close()))), visitErr)
}
