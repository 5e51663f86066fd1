// Package feed turns a node's journal into the events of its watchers. It keeps these invariants:
//
//   - Nothing is queued for a watcher. It has a cursor, and reads on from there at its own pace.
//   - Memory is bounded whatever the watchers do. Records live in one cache of a fixed size, which no waiting watcher holds on to.
//   - A watcher at the journal's end is parked, and costs a write nothing. The dispatcher reads each new record once,
//     and wakes only those whose filter it passes.
//   - Only synced records are shown. After a crash the others may be replayed in another order, which would void their cursors.
package feed

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/attribution"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
)

const maxWatchers = 1024

var errStopped = api.Fail(api.ErrNoQuorum, query.ErrClosed)

// ReadFunc calls read with a snapshot of the node's database.
type ReadFunc func(read func(protocol.Reader) error) error

// Feed serves all the watchers of a node.
type Feed struct {
	genesis  *protocol.Genesis
	read     ReadFunc
	nameOf   func(protocol.ReplicaID) string
	cache    *cache
	synced   watermark // the position up to which the journal survives a crash
	watchers atomic.Int64
	work     chan struct{} // tells the dispatcher that a record is synced, or that a watcher has parked
	stopped  chan struct{}

	mu       sync.Mutex
	parked   parked
	scanned  protocol.Cursor // no parked watcher wants an event before this that it has not had
	noQuorum string          // why the node is cut off; empty while it is not
}

// New returns a feed, which shows new events while [Feed.Run] runs.
func New(genesis *protocol.Genesis, read ReadFunc, nameOf func(protocol.ReplicaID) string) *Feed {
	return &Feed{
		genesis: genesis, read: read, nameOf: nameOf,
		cache: newCache(), work: make(chan struct{}, 1), stopped: make(chan struct{}), parked: parked{},
	}
}

// Run serves the parked watchers until ctx ends, and then ends every watch. It asks status whether the node reaches a quorum.
func (f *Feed) Run(ctx context.Context, status func(context.Context) (api.Status, error)) {
	defer close(f.stopped)
	go f.followQuorum(ctx, status)
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.work:
			f.dispatch(ctx)
		}
	}
}

// Advance says that the journal is synced up to a position. It never waits for a watcher.
func (f *Feed) Advance(position uint64) {
	grew := f.synced.advance(position)
	if grew && f.IsWatched() {
		f.signalWork()
	}
}

// IsWatched reports whether there is a watcher.
func (f *Feed) IsWatched() bool { return f.watchers.Load() > 0 }

func (f *Feed) signalWork() {
	select {
	case f.work <- struct{}{}:
	default:
	}
}

// readRecord reads the events after a cursor from the disk, up to the end of their record. At the journal's end there are none.
func (f *Feed) readRecord(at protocol.Cursor) (r record, err error) {
	err = f.read(func(disk protocol.Reader) error {
		events, err := protocol.ReadJournal(disk, at)
		if err == nil {
			r, err = decodeRecord(events, attribution.NewFinder(f.genesis, disk))
		}
		return err
	})
	r.nameAccused(f.nameOf)
	if errors.Is(err, protocol.ErrLostCursor) {
		err = api.Fail(api.ErrExpired, fmt.Errorf("%w; watch through the node that gave it, or read again and watch from there", err))
	}
	return r, err
}

// readSyncedRecord is readRecord where the journal is known to go on.
func (f *Feed) readSyncedRecord(at protocol.Cursor) (record, error) {
	r, err := f.readRecord(at)
	if err == nil && len(r.events) == 0 {
		err = fmt.Errorf("the database is damaged: the journal lacks its record %d", at.Position+1)
	}
	return r, err
}
