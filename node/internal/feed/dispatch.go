package feed

import (
	"context"

	"github.com/rala-project/rala/protocol"
)

// dispatch reads each synced record once for all parked watchers, until there is no more of either.
func (f *Feed) dispatch(ctx context.Context) {
	for ctx.Err() == nil {
		f.mu.Lock()
		at, anyParked := f.scanned, len(f.parked) > 0
		f.mu.Unlock()
		if !anyParked || !f.synced.hasReached(at.Position+1) {
			return
		}
		r, err := f.readSyncedRecord(at)
		f.offer(at, r, err)
	}
}

// offer wakes the watchers that want the record after a cursor.
func (f *Feed) offer(before protocol.Cursor, r record, unreadable error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.scanned != before: // all watchers left during the read, and a later one has parked further on
	case unreadable != nil:
		f.wake(f.parked.takeAll()) // each reads for itself, and ends with the error
	default:
		interested := f.parked.takeInterested(r)
		if len(interested) > 0 {
			f.cache.put(place{before, wholeRecord}, item{record: r})
		}
		f.wake(interested)
		f.scanned = r.end()
	}
}

// wake tells watchers that have been taken from the parked ones how far they may skip. It needs f.mu held.
func (f *Feed) wake(watchers []*Watcher) {
	for _, w := range watchers {
		w.woken <- f.scanned
	}
}

// park leaves a watcher to the dispatcher. It fails if the watcher has missed a record, or news of the quorum, since it last looked.
func (f *Feed) park(w *Watcher) (ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if w.at.before.Position < f.scanned.Position || w.toldNoQuorum != (f.noQuorum != "") {
		return false
	}
	if len(f.parked) == 0 {
		f.scanned = w.at.before
	}
	f.parked.add(w)
	f.signalWork()
	return true
}
