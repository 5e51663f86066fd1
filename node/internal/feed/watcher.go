package feed

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
)

// Watcher is one watch. It is for one goroutine, which calls [Watcher.Visit] or [Watcher.Stream] once, and then closes it.
type Watcher struct {
	feed   *Feed
	filter api.Watch
	woken  chan protocol.Cursor // receives once for each time that it parks

	at           place  // of the next event to look at
	position     uint64 // of that event's record
	parked       bool
	toldNoQuorum bool
}

// Open checks a watch, and finds where it starts.
func (f *Feed) Open(ctx context.Context, watch api.Watch) (*Watcher, error) {
	if watch.Object != "" && !slices.Contains(filterObjects, watch.Object) {
		return nil, api.Fail(api.ErrInvalid, fmt.Errorf("%.40q is no object; they are %v", watch.Object, filterObjects))
	}
	w := &Watcher{feed: f, filter: watch, woken: make(chan protocol.Cursor, 1)}
	var err error
	watchers := f.watchers.Add(1)
	switch {
	case watchers > maxWatchers:
		err = api.Fail(api.ErrOverloaded, fmt.Errorf("the node has its %d watchers", maxWatchers))
	case watch.From == "":
		err = w.startAtEnd()
	default:
		err = w.startAt(ctx, watch.From)
	}
	if err == nil {
		err = f.synced.await(ctx, f.stopped, w.at.before.Position)
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (w *Watcher) startAtEnd() error {
	return w.feed.read(func(disk protocol.Reader) error {
		head, err := query.ReadHead(disk)
		w.moveTo(head.End)
		return err
	})
}

// startAt refuses a cursor that is not this journal's.
func (w *Watcher) startAt(ctx context.Context, from string) error {
	at, err := protocol.ParseCursor(from)
	if err != nil {
		return api.Fail(api.ErrInvalid, err)
	}
	w.moveTo(at)
	first, err := w.feed.cache.fetch(ctx, place{at, wholeRecord}, func() (item, error) {
		r, err := w.feed.readRecord(at)
		return item{record: r}, err
	})
	if len(first.record.events) > 0 {
		w.position = first.record.end().Position // the cursor may be inside a record
	}
	return err
}

// Close frees the watcher's place.
func (w *Watcher) Close() {
	w.feed.mu.Lock()
	w.feed.parked.remove(w)
	w.feed.mu.Unlock()
	remaining := w.feed.watchers.Add(-1)
	if remaining == 0 {
		w.feed.cache.clear()
	}
}

// moveTo goes to the end of a record.
func (w *Watcher) moveTo(at protocol.Cursor) { w.at, w.position = place{before: at}, at.Position+1 }

func (w *Watcher) readyEvent() api.Event {
	return api.Event{Cursor: w.at.before.String(), Type: api.EventReady}
}

// hasUnread reports whether a synced record awaits the watcher. While it is parked, the dispatcher reads for it.
func (w *Watcher) hasUnread() bool { return !w.parked && w.feed.synced.hasReached(w.position) }

// scan calls take with the events of the watcher's record that pass its filter. If take returns false, the next scan starts with that event.
// The record stays in memory meanwhile, so take must not wait.
func (w *Watcher) scan(ctx context.Context, take func(*event) (taken bool)) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-w.feed.stopped:
		return errStopped
	default:
	}
	current, err := w.feed.cache.fetch(ctx, place{w.at.before, wholeRecord}, w.loadRecord)
	if err != nil {
		return err
	}
	for events := current.record.events; w.at.index < len(events); w.at.index++ {
		if e := &events[w.at.index]; e.passes(w.filter) {
			if taken := take(e); !taken {
				return nil
			}
		}
	}
	w.moveTo(current.record.end())
	return nil
}

func (w *Watcher) loadRecord() (item, error) {
	r, err := w.feed.readSyncedRecord(w.at.before)
	return item{record: r}, err
}

// await waits at the journal's end until there may be something to show, or until the alarm rings.
func (w *Watcher) await(ctx context.Context, alarm <-chan time.Time) (rang bool, err error) {
	if !w.parked {
		w.parked = w.feed.park(w)
	}
	if !w.parked {
		return false, nil
	}
	select {
	case scanned := <-w.woken:
		w.parked = false
		if scanned.Position > w.at.before.Position {
			w.moveTo(scanned)
		}
		return false, nil
	case <-alarm:
		return true, nil
	case <-ctx.Done():
		return false, ctx.Err()
	case <-w.feed.stopped:
		return false, errStopped
	}
}

// Visit calls visit with each event, until ctx ends or visit fails. Only that one event is held while visit runs.
func (w *Watcher) Visit(ctx context.Context, visit func(api.Event) error) error {
	err := visit(w.readyEvent())
	for err == nil {
		var next api.Event
		var found bool
		if w.hasUnread() {
			err = w.scan(ctx, func(e *event) bool {
				if found {
					return false
				}
				next, found = e.describe(), true
				return true
			})
		} else {
			next, found = w.takeQuorumNews()
			if !found {
				_, err = w.await(ctx, nil)
			}
		}
		if found {
			err = visit(next)
		}
	}
	return err
}
