package node

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
)

// maxInputsPerFlush is how many inputs may share one disk sync.
const maxInputsPerFlush = 512

var errStopped = query.ErrClosed

// loop is the one goroutine that owns the peer. It applies every input that waits, and then flushes: the peer
// stores, signs and sends. Inputs that arrive during one disk sync share the next, so there is batching without a timer.
type loop struct {
	peer    *protocol.Peer
	hooks   loopHooks
	inputs  chan func()
	stopped chan struct{}

	waiters    map[protocol.Ticket]chan<- operationResult // the callers of unfinished operations
	afterFlush []func()                                   // run once, after the next flush

	// The next round is held back until the callers that were just answered have resumed. See answerCallers.
	unresumedCallers atomic.Int64
	callersResumed   chan struct{} // signalled when that count reaches 0
}

// loopHooks is what the loop needs of its node. The loop's goroutine makes every call.
type loopHooks interface {
	tick()
	flushOneShot() error
	send(protocol.Envelope)
	report(protocol.Outcome)
}

func newLoop(peer *protocol.Peer, hooks loopHooks) *loop {
	return &loop{
		peer: peer, hooks: hooks,
		inputs:         make(chan func(), maxInputsPerFlush),
		stopped:        make(chan struct{}),
		callersResumed: make(chan struct{}, 1),
		waiters:        map[protocol.Ticket]chan<- operationResult{},
	}
}

// run returns nil when ctx ends, and an error if a flush fails.
func (l *loop) run(ctx context.Context) error {
	defer close(l.stopped)
	ticker := time.NewTicker(protocol.TickMillis * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			l.peer.Tick()
			l.hooks.tick()
		case input := <-l.inputs:
			input()
			if l.unresumedCallers.Load() > 0 {
				continue // callersResumed will start the flush
			}
		case <-l.callersResumed:
		}
		for range len(l.inputs) {
			(<-l.inputs)()
		}
		if err := l.flush(); err != nil {
			return err
		}
	}
}

func (l *loop) flush() error {
	if err := l.hooks.flushOneShot(); err != nil {
		return err
	}
	outcome, err := l.peer.Flush(l.hooks.send)
	if err != nil {
		return err
	}
	l.answerCallers(outcome)
	for _, callback := range l.afterFlush {
		callback()
	}
	l.afterFlush = nil
	l.hooks.report(outcome)
	return nil
}

// post queues work for the loop, and blocks while the queue is full.
func (l *loop) post(ctx context.Context, input func()) error {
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
		return errStopped
	}
}

// wait receives a result, unless ctx ends or the loop stops first.
func wait[T any](ctx context.Context, l *loop, result <-chan T) (value T, err error) {
	select {
	case value = <-result:
	case <-ctx.Done():
		err = ctx.Err()
	case <-l.stopped:
		err = errStopped
	}
	return value, err
}

// call runs work on the loop, and waits for its result.
func call[T any](ctx context.Context, l *loop, work func(*protocol.Peer) T) (value T, err error) {
	result := make(chan T, 1)
	if err := l.post(ctx, func() { result <- work(l.peer) }); err != nil {
		return value, err
	}
	return wait(ctx, l, result)
}

// callAfterFlush is like call, but runs after the next flush. So it sees no state that has yet to be written.
func callAfterFlush[T any](ctx context.Context, l *loop, work func(*protocol.Peer) T) (value T, err error) {
	result := make(chan T, 1)
	if err := l.post(ctx, func() { l.afterFlush = append(l.afterFlush, func() { result <- work(l.peer) }) }); err != nil {
		return value, err
	}
	return wait(ctx, l, result)
}
