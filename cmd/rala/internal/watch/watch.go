// Package watch follows a node's events for `rala watch`. It reconnects from the last cursor, so that no event is lost
// or repeated.
package watch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
)

var errCountReached = errors.New("--count is reached")

// Watcher follows a node's events.
type Watcher struct {
	target.Locator
	api.Watch
	Count   int                 // stop after this many events, if above zero
	OnStart func(cursor string) // called once, when the first connection is ready
	OnEvent func(api.Event) error
	OnLost  func(error) // called when a connection breaks or goes silent, before the attempts to make another

	seen    int
	started bool
}

// Run delivers events until it is interrupted or has seen Count of them. Neither is an error.
func (w *Watcher) Run(ctx context.Context) error {
	err := w.follow(ctx)
	switch {
	case errors.Is(ctx.Err(), context.Canceled), errors.Is(err, errCountReached):
		return nil
	case w.started:
		return exit.Fail(exit.Unavailable, err, "go on with `rala watch --from "+w.From+"`.")
	}
	return err
}

// follow reconnects while the node is unavailable, as in a restart, for up to the timeout.
func (w *Watcher) follow(ctx context.Context) error {
	lastConnected := time.Now()
	for {
		connected, err := w.watchAnyNode(ctx)
		if connected {
			lastConnected = time.Now()
		}
		status, _ := exit.Classify(err)
		retriable := w.started && status == exit.Unavailable && ctx.Err() == nil
		if !retriable || time.Since(lastConnected) > w.Timeout {
			return err
		}
		if connected {
			w.OnLost(err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// watchAnyNode watches the target. A cursor is valid only at the node that gave it, so if a devnet's node rejects the
// cursor, the others are tried.
func (w *Watcher) watchAnyNode(ctx context.Context) (connected bool, err error) {
	t, err := w.FindTarget(ctx)
	if err != nil {
		return false, err
	}
	connected, err = w.watch(ctx, t.Remote)
	if t.Devnet == nil || !errors.Is(err, api.ErrExpired) {
		return connected, err
	}
	for _, name := range t.Devnet.Names() {
		remote, clientErr := t.Devnet.Client(name)
		if clientErr != nil {
			err = fmt.Errorf("the cursor is from none of the running nodes, and %w", clientErr)
		} else if connected, watchErr := w.watch(ctx, remote); !errors.Is(watchErr, api.ErrExpired) {
			return connected, watchErr
		}
	}
	return false, err
}

func (w *Watcher) watch(ctx context.Context, remote api.Remote) (connected bool, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	connectTimer := time.AfterFunc(w.Timeout, func() { cancel(context.DeadlineExceeded) })
	defer connectTimer.Stop()
	err = remote.Watch(ctx, w.Watch, func(e api.Event) error {
		if e.Type != api.EventReady {
			return w.deliver(e)
		}
		w.From = e.Cursor
		connectTimer.Stop()
		if !w.started {
			w.OnStart(e.Cursor)
		}
		connected, w.started = true, true
		return nil
	})
	return connected, err
}

func (w *Watcher) deliver(e api.Event) error {
	if err := w.OnEvent(e); err != nil {
		return err
	}
	w.From = e.Cursor
	if e.Type == api.EventNoQuorum || e.Type == api.EventQuorum {
		return nil // a script that waits for so many events does not mean these
	}
	w.seen++
	if w.seen == w.Count {
		return errCountReached
	}
	return nil
}
