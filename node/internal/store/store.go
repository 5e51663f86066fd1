// Package store is the [protocol.Disk] of a node: in Pebble, or in memory for a client. It knows nothing of what the records mean.
//
// One goroutine commits, and the others read through snapshots. A commit is atomic, and a synced one makes all
// earlier ones durable. After a commit fails, every later one fails too, so no write is acknowledged on top of a lost one.
package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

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
	failure     error            // of the first commit that failed
	getIterator *pebble.Iterator // shared by the calls of Get between two commits

	corruption atomic.Pointer[error] // the first that any goroutine found
}

// Open opens or creates the database in dir. A lost database looks like a new one here.
// Package protocol notices the loss, since it knows whether the replica key has been used.
func Open(fs vfs.FS, dir string) (*Store, error) {
	s := new(Store)
	db, err := pebble.Open(dir, newOptions(fs, s.noteCorruption))
	if err != nil {
		return nil, fmt.Errorf("cannot open the database in %s: %w", dir, err)
	}
	s.Reader, s.db = Reader{db}, db
	return s, nil
}

// noteCorruption makes the next commit fail, which stops the node. A compaction that finds a corrupt table has no caller to tell.
func (s *Store) noteCorruption(info pebble.DataCorruptionInfo) {
	err := fmt.Errorf("the database is damaged: %s: %w", info.Path, info.Details)
	s.corruption.CompareAndSwap(nil, &err)
}

// nameDamage adds the record to an error that means a corrupt file.
func nameDamage(key []byte, err error) error {
	if err != nil && pebble.IsCorruptionError(err) {
		return fmt.Errorf("the database is damaged: record %.120q: %w", key, err)
	}
	return err
}

// Get returns nil for an absent key. It must be called from the goroutine that commits.
func (s *Store) Get(key []byte) (value []byte, err error) {
	if s.getIterator == nil {
		// Pebble's own Get does not use the Bloom filters of the last level, where most keys are.
		s.getIterator, err = s.db.NewIter(&pebble.IterOptions{UseL6Filters: true})
		if err != nil {
			return nil, err
		}
	}
	if !s.getIterator.SeekPrefixGE(key) {
		return nil, nameDamage(key, s.getIterator.Error())
	}
	value, err = s.getIterator.ValueAndErr()
	return bytes.Clone(value), nameDamage(key, err)
}

func (s *Store) closeGetIterator() {
	if s.getIterator != nil {
		_ = s.getIterator.Close() // Get has already returned any error
		s.getIterator = nil
	}
}

// Commit writes atomically, and may reorder writes, whose keys must differ. After a failure every later commit fails too.
func (s *Store) Commit(writes []protocol.Write, sync bool) (err error) {
	if s.failure != nil {
		return s.failure
	}
	if corruption := s.corruption.Load(); corruption != nil {
		return *corruption
	}
	defer func() {
		// Pebble reports a failed write by panicking, itself or through our logger.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		s.failure = err
	}()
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
func (s *Store) Snapshot() Snapshot { return snapshot{Reader{s.db.NewSnapshot()}} }

func (s snapshot) Close() { _ = s.from.Close() } // it fails only if it was closed

// Close closes the database. After a failed commit it is left open, since Pebble may hold its locks for ever.
func (s *Store) Close() error {
	s.closeGetIterator()
	if s.failure == nil {
		// The next start then has no log to replay.
		return errors.Join(s.db.Flush(), s.db.Close())
	}
	return nil
}

// Reader reads a database or a snapshot of one.
type Reader struct{ from pebble.Reader }

// Get returns nil for an absent key.
func (r Reader) Get(key []byte) ([]byte, error) {
	value, closer, err := r.from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, nameDamage(key, err)
	}
	return bytes.Clone(value), closer.Close()
}

// Scan visits the keys under a prefix in order, from prefix‖from on. The slices last for one call.
func (r Reader) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	iterator, err := r.from.NewIter(&pebble.IterOptions{LowerBound: slices.Concat(prefix, from)})
	if err != nil {
		return err
	}
	for ok := iterator.First(); ok && err == nil && bytes.HasPrefix(iterator.Key(), prefix); ok = iterator.Next() {
		var value []byte
		value, err = iterator.ValueAndErr()
		err = nameDamage(iterator.Key(), err)
		if err == nil {
			err = visit(iterator.Key(), value)
		}
	}
	return errors.Join(err, nameDamage(slices.Concat(prefix, from), iterator.Close()))
}
