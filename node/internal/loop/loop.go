// Package loop runs a peer on one goroutine, and lets other goroutines hand it work.
//
// It owns the peer and the callers that wait for it. It knows nothing of the network or of HTTP,
// and keeps one invariant: only the loop's goroutine ever touches the peer.
package loop

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
)

const (
	maxQueuedInputs = 512
	manyCallers     = 16
	maxYields       = 8 // before one flush
)

// Loop is the one goroutine that owns the peer. It applies every input that waits, and then flushes: the peer
// stores, signs and sends. Inputs that arrive during one disk sync share the next, so there is batching without a timer.
type Loop struct {
	peer    *protocol.Peer
	hooks   Hooks
	inputs  chan func()
	stopped chan struct{}

	waiters    map[protocol.Ticket]chan<- operationResult // the callers of unfinished operations
	afterFlush []func()                                   // run once, after the next flush

	// The next round is held back until the callers that were just answered have resumed. See answerCallers.
	unresumedCallers atomic.Int64
	callersResumed   chan struct{} // signalled when that count reaches 0
}

// Hooks is what the loop needs of its node. The loop's goroutine makes every call.
type Hooks struct {
	Tick        func()
	BeforeFlush func() error
	Send        func(protocol.Envelope)
	Report      func(protocol.Outcome)
}

// New returns a loop that is not yet running.
func New(peer *protocol.Peer, hooks Hooks) *Loop {
	return &Loop{
		peer: peer, hooks: hooks,
		inputs:         make(chan func(), maxQueuedInputs),
		stopped:        make(chan struct{}),
		callersResumed: make(chan struct{}, 1),
		waiters:        map[protocol.Ticket]chan<- operationResult{},
	}
}

// Peer returns the peer. Use it only on the loop's goroutine, or before that starts.
func (l *Loop) Peer() *protocol.Peer { return l.peer }

// AfterFlush runs callback once, after the next flush. Call it only on the loop's goroutine.
func (l *Loop) AfterFlush(callback func()) { l.afterFlush = append(l.afterFlush, callback) }

// HasCallers reports whether an operation is unfinished. Call it only on the loop's goroutine.
func (l *Loop) HasCallers() bool { return len(l.waiters) > 0 }

// Queued counts the inputs that wait for the loop.
func (l *Loop) Queued() int { return len(l.inputs) }

// Run returns nil when ctx ends, and an error if a flush fails.
func (l *Loop) Run(ctx context.Context) error {
	defer close(l.stopped)
	ticker := time.NewTicker(protocol.TickMillis * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			l.peer.Tick()
			l.hooks.Tick()
		case input := <-l.inputs:
			input()
			if l.unresumedCallers.Load() > 0 {
				continue // callersResumed will start the flush
			}
		case <-l.callersResumed:
		}
		l.takeInputs()
		if err := l.flush(); err != nil {
			return err
		}
	}
}

// takeInputs applies the inputs that wait. With many callers it also lets the goroutines that are ready to run add theirs:
// a round costs the same for few operations as for many. That takes no time if there are none.
func (l *Loop) takeInputs() {
	for yields := 0; ; yields++ {
		for range len(l.inputs) {
			(<-l.inputs)()
		}
		if yields == maxYields || len(l.waiters) < manyCallers {
			return
		}
		runtime.Gosched()
		if len(l.inputs) == 0 {
			return
		}
	}
}

func (l *Loop) flush() error {
	if err := l.hooks.BeforeFlush(); err != nil {
		return err
	}
	outcome, err := l.peer.Flush(l.hooks.Send)
	if err != nil {
		return err
	}
	l.answerCallers(outcome)
	for _, callback := range l.afterFlush {
		callback()
	}
	l.afterFlush = nil
	l.hooks.Report(outcome)
	return nil
}

// Post queues work for the loop, and blocks while the queue is full.
func (l *Loop) Post(ctx context.Context, input func()) error {
	if ctx.Err() == nil {
		select {
		case l.inputs <- input: // far cheaper than the select below, which locks three channels
			return nil
		default:
		}
	}
	select {
	case l.inputs <- input:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-l.stopped:
		return query.ErrClosed
	}
}

// Wait receives a result, unless ctx ends or the loop stops first.
func Wait[T any](ctx context.Context, l *Loop, result <-chan T) (value T, err error) {
	select {
	case value = <-result:
	case <-ctx.Done():
		err = ctx.Err()
	case <-l.stopped:
		err = query.ErrClosed
	}
	return value, err
}

// Call runs work on the loop, and waits for its result.
func Call[T any](ctx context.Context, l *Loop, work func(*protocol.Peer) T) (value T, err error) {
	result := make(chan T, 1)
	if err := l.Post(ctx, func() { result <- work(l.peer) }); err != nil {
		return value, err
	}
	return Wait(ctx, l, result)
}

// CallAfterFlush is like [Call], but runs after the next flush. So it sees no state that has yet to be written.
func CallAfterFlush[T any](ctx context.Context, l *Loop, work func(*protocol.Peer) T) (value T, err error) {
	result := make(chan T, 1)
	if err := l.Post(ctx, func() { l.afterFlush = append(l.afterFlush, func() { result <- work(l.peer) }) }); err != nil {
		return value, err
	}
	return Wait(ctx, l, result)
}
