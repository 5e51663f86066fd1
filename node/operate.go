package node

import (
	"context"

	"github.com/rala-project/rala/protocol"
)

// ending is an operation that is done, or was refused.
type ending struct {
	protocol.Done
	refusal error
	awaited bool // the next round waits until the caller has it
}

// operate starts an operation, and waits until it is done or ctx ends.
func (l *loop) operate(ctx context.Context, start func(*protocol.Peer) (protocol.Ticket, error)) (protocol.Done, error) {
	var ticket protocol.Ticket // touched on the loop only
	ended := make(chan ending, 1)
	err := l.post(ctx, func() {
		var refusal error
		if ticket, refusal = start(l.peer); refusal != nil {
			ended <- ending{refusal: refusal}
		} else {
			l.waiters[ticket] = ended
		}
	})
	if err != nil {
		return protocol.Done{}, err
	}
	end, err := wait(ctx, l, ended)
	if err != nil {
		_ = l.post(context.WithoutCancel(ctx), func() {
			l.peer.Cancel(ticket)
			if delete(l.waiters, ticket); len(ended) > 0 && (<-ended).awaited {
				l.awake()
			}
		})
		return protocol.Done{}, err
	}
	if end.awaited {
		l.awake()
	}
	return end.Done, end.refusal
}

// wake answers the callers. If a round is due, it goes out once they have all been
// scheduled, and so takes along those who come straight back. That needs no timer.
func (l *loop) wake(outcome protocol.Outcome) {
	if outcome.Again {
		l.waking.Add(1)
		defer l.awake()
	}
	for _, done := range outcome.Done {
		if waiter, ok := l.waiters[done.Ticket]; ok {
			if outcome.Again {
				l.waking.Add(1)
			}
			waiter <- ending{Done: done, awaited: outcome.Again}
			delete(l.waiters, done.Ticket)
		}
	}
}

func (l *loop) awake() {
	if l.waking.Add(-1) == 0 {
		select {
		case l.woken <- struct{}{}:
		default:
		}
	}
}
