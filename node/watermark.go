package node

import (
	"context"
	"errors"
	"sync"

	"github.com/rala-project/rala/node/api"
)

// watermark is a number that only grows, and can be waited for.
type watermark struct {
	mu      sync.Mutex
	reached uint64
	changed chan struct{} // nil while nobody waits
}

func (w *watermark) advance(to uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if to > w.reached {
		w.reached = to
		if w.changed != nil {
			close(w.changed)
			w.changed = nil
		}
	}
}

// await returns once the watermark has reached target.
func (w *watermark) await(ctx context.Context, l *loop, target uint64) error {
	for {
		w.mu.Lock()
		if w.changed == nil {
			w.changed = make(chan struct{})
		}
		reached, changed := w.reached, w.changed
		w.mu.Unlock()
		if reached >= target {
			return ctx.Err()
		}
		if _, err := wait(ctx, l, changed); errors.Is(err, errStopped) {
			return api.Fail(api.ErrNoQuorum, err)
		} else if err != nil {
			return err
		}
	}
}
