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

// loop is the one goroutine that owns the peer. Inputs that arrive during a
// sync share the next one, so there is batching without a timer.
type loop struct {
	peer    *protocol.Peer
	owner   owner
	inputs  chan func()
	stopped chan struct{}

	waiters map[protocol.Ticket]chan<- ending
	waking  atomic.Int64  // the callers whom the next round waits for
	woken   chan struct{} // the last of them has run
	flushed []func()
}

// owner is called on the loop.
type owner interface {
	tick()
	flushInstances() error
	send(protocol.Envelope)
	report(protocol.Outcome)
}

func newLoop(peer *protocol.Peer, owner owner) *loop {
	return &loop{
		peer: peer, owner: owner,
		inputs:  make(chan func(), maxInputsPerFlush),
		stopped: make(chan struct{}),
		woken:   make(chan struct{}, 1),
		waiters: map[protocol.Ticket]chan<- ending{},
	}
}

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
			l.owner.tick()
		case input := <-l.inputs:
			input()
			if l.waking.Load() > 0 {
				continue
			}
		case <-l.woken:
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
	if err := l.owner.flushInstances(); err != nil {
		return err
	}
	outcome, err := l.peer.Flush(l.owner.send)
	if err != nil {
		return err
	}
	l.wake(outcome)
	for _, look := range l.flushed {
		look()
	}
	l.flushed = nil
	l.owner.report(outcome)
	return nil
}

// post queues work for the loop.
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

// inspect is call after the next flush, so it shows nothing that the disk lacks.
func inspect[T any](ctx context.Context, l *loop, look func(*protocol.Peer) T) (value T, err error) {
	result := make(chan T, 1)
	if err := l.post(ctx, func() { l.flushed = append(l.flushed, func() { result <- look(l.peer) }) }); err != nil {
		return value, err
	}
	return wait(ctx, l, result)
}
