package feed

import (
	"context"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
)

const (
	quorumCheckInterval = time.Second
	statusTimeout       = 5 * time.Second
	// quorumGrace lets a node start, or a member restart, without alarming the watchers.
	quorumGrace = 3 * time.Second
)

// followQuorum tells the watchers when the node has been without a quorum for a while, and when it has one again.
func (f *Feed) followQuorum(ctx context.Context, status func(context.Context) (api.Status, error)) {
	ticker := time.NewTicker(quorumCheckInterval)
	defer ticker.Stop()
	lastReady := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := checkQuorum(ctx, status)
		switch {
		case err == nil:
			lastReady = time.Now()
			f.setNoQuorum("")
		case ctx.Err() == nil && time.Since(lastReady) >= quorumGrace:
			f.setNoQuorum(err.Error())
		}
	}
}

// checkQuorum also fails for a node that is stuck, as on a disk that hangs. Its heartbeats would go on.
func checkQuorum(ctx context.Context, status func(context.Context) (api.Status, error)) error {
	ctx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	s, err := status(ctx)
	switch {
	case err == nil:
		return s.Ready()
	case ctx.Err() != nil:
		return fmt.Errorf("this node has been stuck for %s", statusTimeout)
	}
	return err
}

func (f *Feed) setNoQuorum(why string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	changed := (why == "") != (f.noQuorum == "")
	f.noQuorum = why
	if changed {
		f.wake(f.parked.takeAll())
	}
}

// takeQuorumNews returns an event if the node has lost or regained its quorum since the watcher was last told.
func (w *Watcher) takeQuorumNews() (news api.Event, ok bool) {
	w.feed.mu.Lock()
	why := w.feed.noQuorum
	w.feed.mu.Unlock()
	if w.toldNoQuorum == (why != "") {
		return news, false
	}
	w.toldNoQuorum = why != ""
	news = api.Event{Cursor: w.at.before.String(), Type: api.EventQuorum}
	if w.toldNoQuorum {
		news.Type, news.Reason = api.EventNoQuorum, why
	}
	return news, true
}
