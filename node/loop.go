package node

import (
	"context"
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

	waiters map[protocol.Ticket]chan<- protocol.Done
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
		waiters: map[protocol.Ticket]chan<- protocol.Done{},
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
	for _, done := range outcome.Done {
		if waiter, ok := l.waiters[done.Ticket]; ok {
			waiter <- done
			delete(l.waiters, done.Ticket)
		}
	}
	for _, look := range l.flushed {
		look()
	}
	l.flushed = nil
	l.owner.report(outcome)
	return nil
}

// post queues work for the loop.
func (l *loop) post(ctx context.Context, input func()) error {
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

// operate starts an operation, and waits until it is done or ctx ends.
func (l *loop) operate(ctx context.Context, start func(*protocol.Peer) (protocol.Ticket, error)) (protocol.Done, error) {
	var ticket protocol.Ticket // touched on the loop only
	done := make(chan protocol.Done, 1)
	refused, err := call(ctx, l, func(p *protocol.Peer) (err error) {
		if ticket, err = start(p); err == nil {
			l.waiters[ticket] = done
		}
		return err
	})
	if refused != nil {
		return protocol.Done{}, refused
	}
	var result protocol.Done
	if err == nil {
		result, err = wait(ctx, l, done)
	}
	if err != nil {
		_ = l.post(context.WithoutCancel(ctx), func() {
			l.peer.Cancel(ticket)
			delete(l.waiters, ticket)
		})
	}
	return result, err
}
