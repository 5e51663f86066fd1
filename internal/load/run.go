// Package load makes load and times it, for `rala bench` and for the comparison with other stores.
package load

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// Plan is a closed loop: each caller makes its next call when its last has returned.
// It ends at the first of Duration, Calls and Until that is set and reached.
type Plan struct {
	Callers  int
	Duration time.Duration
	Calls    uint64
	Until    <-chan struct{}

	Timeout time.Duration // of each call, if above zero
	Persist bool          // count a failed call and go on, where otherwise it ends the run
}

// Call is one request. The calls of a run are numbered from 0, with none left out.
type Call func(ctx context.Context, caller int, number uint64) error

// Result is what the callers saw.
type Result struct {
	Calls    uint64 // that succeeded
	Failed   uint64
	ByCaller []uint64
	Elapsed  time.Duration // until the last call returned
	Latency  Histogram
	// LongestGap is the longest time in which no call succeeded, from the run's start to its end.
	LongestGap time.Duration
}

type run struct {
	Plan
	start time.Time

	mu          sync.Mutex
	begun       uint64
	lastSuccess time.Duration
	result      Result
}

// Run lets the calls under way at the end return, and counts their time.
func (p Plan) Run(ctx context.Context, call Call) (*Result, error) {
	r := &run{Plan: p, start: time.Now(), result: Result{ByCaller: make([]uint64, p.Callers)}}
	callers, ctx := errgroup.WithContext(ctx)
	for caller := range p.Callers {
		callers.Go(func() error { return r.loop(ctx, caller, call) })
	}
	err := callers.Wait()
	r.result.Elapsed = time.Since(r.start)
	r.result.LongestGap = max(r.result.LongestGap, r.result.Elapsed-r.lastSuccess)
	return &r.result, err
}

func (r *run) loop(ctx context.Context, caller int, call Call) error {
	// With a context each, callers do not queue for the lock of the one that they share.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for ctx.Err() == nil {
		began := time.Since(r.start)
		number, more := r.next(began)
		if !more {
			return nil
		}
		err := r.attempt(ctx, caller, number, call)
		r.note(caller, began, err)
		if err != nil && !r.Persist {
			return err
		}
	}
	return ctx.Err()
}

func (r *run) next(now time.Duration) (number uint64, more bool) {
	select {
	case <-r.Until:
		return 0, false
	default:
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	// The first call is always made, so that the shortest run has a result.
	if r.Duration > 0 && now >= r.Duration && r.begun > 0 || r.Calls > 0 && r.begun == r.Calls {
		return 0, false
	}
	r.begun++
	return r.begun - 1, true
}

func (r *run) attempt(ctx context.Context, caller int, number uint64, call Call) error {
	if r.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.Timeout)
		defer cancel()
	}
	return call(ctx, caller, number)
}

func (r *run) note(caller int, began time.Duration, err error) {
	now := time.Since(r.start)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		r.result.Failed++
		return
	}
	r.result.Calls++
	r.result.ByCaller[caller]++
	r.result.Latency.add(now - began)
	r.result.LongestGap, r.lastSuccess = max(r.result.LongestGap, now-r.lastSuccess), max(r.lastSuccess, now)
}
