package feed

import (
	"context"
	"sync"
)

// watermark is a number that only grows, and can be waited for.
type watermark struct {
	mu      sync.Mutex
	reached uint64
	changed chan struct{} // nil while nobody waits
}

func (w *watermark) advance(to uint64) (grew bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if to <= w.reached {
		return false
	}
	w.reached = to
	if w.changed != nil {
		close(w.changed)
		w.changed = nil
	}
	return true
}

func (w *watermark) hasReached(target uint64) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.reached >= target
}

// await returns once the watermark has reached target.
func (w *watermark) await(ctx context.Context, stopped <-chan struct{}, target uint64) error {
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
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		case <-stopped:
			return errStopped
		}
	}
}
