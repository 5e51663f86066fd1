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

var errSeenEnough = errors.New("--count is reached")

// Watcher follows a node's events.
type Watcher struct {
	target.Locator
	api.Watch
	Count   int
	OnStart func(cursor string)
	OnEvent func(api.Event) error

	seen  int
	begun bool
}

// Run returns nil once it is interrupted, or has seen Count events.
func (w *Watcher) Run(ctx context.Context) error {
	err := w.follow(ctx)
	switch {
	case errors.Is(ctx.Err(), context.Canceled), errors.Is(err, errSeenEnough):
		return nil
	case w.begun:
		return exit.Fail(exit.Unavailable, err, "go on with `rala watch --from "+w.From+"`.")
	}
	return err
}

// follow rides out a restart of the node, for as long as --timeout.
func (w *Watcher) follow(ctx context.Context) error {
	for lost := time.Now(); ; {
		connected, err := w.attempt(ctx)
		if connected {
			lost = time.Now()
		}
		if status, _ := exit.Classify(err); !w.begun || status != exit.Unavailable || time.Since(lost) > w.Timeout || ctx.Err() != nil {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// attempt tries each node of a devnet, since a cursor belongs to the node that gave it.
func (w *Watcher) attempt(ctx context.Context) (connected bool, err error) {
	t, err := w.FindTarget(ctx)
	if err != nil {
		return false, err
	}
	if connected, err = w.watch(ctx, t.Remote); t.Devnet == nil || !errors.Is(err, api.ErrExpired) {
		return connected, err
	}
	for _, name := range t.Devnet.Names() {
		remote, down := t.Devnet.Client(name)
		if down != nil {
			err = fmt.Errorf("the cursor is from none of the running nodes, and %w", down)
		} else if connected, other := w.watch(ctx, remote); !errors.Is(other, api.ErrExpired) {
			return connected, other
		}
	}
	return false, err
}

func (w *Watcher) watch(ctx context.Context, remote api.Remote) (connected bool, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	patience := time.AfterFunc(w.Timeout, cancel)
	defer patience.Stop()
	err = remote.Watch(ctx, w.Watch, func(e api.Event) error {
		if e.Type != api.EventReady {
			return w.print(e)
		}
		w.From = e.Cursor
		if patience.Stop(); !w.begun {
			w.OnStart(e.Cursor)
		}
		connected, w.begun = true, true
		return nil
	})
	return connected, err
}

func (w *Watcher) print(e api.Event) error {
	if err := w.OnEvent(e); err != nil {
		return err
	}
	if w.From, w.seen = e.Cursor, w.seen+1; w.seen == w.Count {
		return errSeenEnough
	}
	return nil
}
