package loop

import (
	"context"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/protocol"
)

// operationResult is how a read or a write ended: done, refused, or overtaken by a revocation.
type operationResult struct {
	protocol.Done
	refusal        error
	holdsNextRound bool // whoever receives this must call callerResumed
}

// Start starts a read or a write on the peer. The ticket names it in the outcome of a later flush.
type Start func(*protocol.Peer) (protocol.Ticket, error)

// RunOperation starts an operation, and waits until it is done or ctx ends.
func (l *Loop) RunOperation(ctx context.Context, start Start) (protocol.Done, error) {
	var ticket protocol.Ticket // touched on the loop only
	ended := make(chan operationResult, 1)
	err := l.Post(ctx, func() {
		var refusal error
		ticket, refusal = start(l.peer)
		if refusal != nil {
			ended <- operationResult{refusal: refusal}
		} else {
			l.waiters[ticket] = ended
		}
	})
	if err != nil {
		return protocol.Done{}, err
	}
	end, err := Wait(ctx, l, ended)
	if err != nil {
		_ = l.Post(context.WithoutCancel(ctx), func() { l.abandon(ticket, ended) })
		return protocol.Done{}, err
	}
	if end.holdsNextRound {
		l.callerResumed()
	}
	return end.Done, end.refusal
}

// abandon cancels an operation whose caller has gone. If the result was sent meanwhile, it receives that in the caller's place.
func (l *Loop) abandon(ticket protocol.Ticket, ended <-chan operationResult) {
	l.peer.Cancel(ticket)
	delete(l.waiters, ticket)
	select {
	case result := <-ended:
		if result.holdsNextRound {
			l.callerResumed()
		}
	default:
	}
}

// answerCallers sends each finished operation's result to its caller. If the peer wants another round, the next flush waits
// until all those callers have resumed. Callers that write again at once then join that round, and no timer is needed.
func (l *Loop) answerCallers(outcome protocol.Outcome) {
	if outcome.Again {
		l.unresumedCallers.Add(1) // counts this function too, so that the count cannot reach 0 halfway
		defer l.callerResumed()
	}
	for _, failure := range protocol.Driver(driver.Key{}).TakeFailures(l.peer) {
		if waiter, ok := l.waiters[failure.Ticket]; ok {
			waiter <- operationResult{refusal: failure.Err}
			delete(l.waiters, failure.Ticket)
		}
	}
	for _, done := range outcome.Done {
		if waiter, ok := l.waiters[done.Ticket]; ok {
			if outcome.Again {
				l.unresumedCallers.Add(1)
			}
			waiter <- operationResult{Done: done, holdsNextRound: outcome.Again}
			delete(l.waiters, done.Ticket)
		}
	}
}

// callerResumed lets the loop flush once the last answered caller has resumed.
func (l *Loop) callerResumed() {
	remaining := l.unresumedCallers.Add(-1)
	if remaining == 0 {
		select {
		case l.callersResumed <- struct{}{}:
		default:
		}
	}
}
