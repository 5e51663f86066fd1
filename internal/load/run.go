// Package load generates load and times it, for `rala bench` and for the comparison with other stores. It knows no
// particular store: each caller implements [Store]. All data follows from a seed, so any read can be checked without
// remembering what was written.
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

	Timeout         time.Duration // of each call, if above zero
	ContinueOnError bool          // count a failed call and go on; otherwise the first failure ends the run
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
	started     uint64
	lastSuccess time.Duration
	result      Result
}

// Run makes the calls. When the plan ends it waits for the calls in flight, and includes their time.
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
	// Each caller derives its own context, so that the callers do not contend for the shared one's lock.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for ctx.Err() == nil {
		began := time.Since(r.start)
		number, more := r.claimNumber(began)
		if !more {
			return nil
		}
		err := r.attempt(ctx, caller, number, call)
		r.record(caller, began, err)
		if err != nil && !r.ContinueOnError {
			return err
		}
	}
	return ctx.Err()
}

// claimNumber takes the number of the next call, unless the plan has ended.
func (r *run) claimNumber(now time.Duration) (number uint64, more bool) {
	select {
	case <-r.Until:
		return 0, false
	default:
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	// The first call is always made, so that the shortest run has a result.
	timeIsUp := r.Duration > 0 && now >= r.Duration && r.started > 0
	allStarted := r.Calls > 0 && r.started == r.Calls
	if timeIsUp || allStarted {
		return 0, false
	}
	r.started++
	return r.started - 1, true
}

func (r *run) attempt(ctx context.Context, caller int, number uint64, call Call) error {
	if r.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.Timeout)
		defer cancel()
	}
	return call(ctx, caller, number)
}

func (r *run) record(caller int, began time.Duration, err error) {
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
	r.result.LongestGap = max(r.result.LongestGap, now-r.lastSuccess)
	r.lastSuccess = max(r.lastSuccess, now)
}
