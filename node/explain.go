package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// explain gives the error of an operation its kind and, if it ran out of time, the reason.
func (n *Node) explain(ctx context.Context, err error) error {
	switch _, explained := errors.AsType[*api.Problem](err); {
	case err == nil || explained:
		return err
	case errors.Is(err, protocol.ErrTooLarge):
		return api.Fail(api.ErrTooLarge, err)
	case errors.Is(err, protocol.ErrOverloaded):
		return api.Fail(api.ErrOverloaded, err)
	case errors.Is(err, protocol.ErrNoGrant):
		return api.Fail(api.ErrDenied, err)
	case errors.Is(err, protocol.ErrInadmissible):
		return api.Fail(api.ErrInvalid, err)
	case errors.Is(err, protocol.ErrUncertified), errors.Is(err, errStopped):
		return api.Fail(api.ErrNoQuorum, err)
	case errors.Is(err, ctx.Err()):
		return api.Fail(api.ErrNoQuorum, lateness{n.whyLate(ctx), err})
	}
	return err
}

// lateness hides the context's words, and keeps its error for [errors.Is].
type lateness struct {
	why   string
	cause error
}

func (l lateness) Error() string { return l.why }
func (l lateness) Unwrap() error { return l.cause }

func (n *Node) whyLate(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 100*time.Millisecond)
	defer cancel()
	status, err := n.Status(ctx)
	if err != nil {
		return "no quorum in time"
	}
	if err := status.Ready(); err != nil {
		return err.Error()
	}
	return fmt.Sprintf("no quorum in time: this node is connected to %d of %d members, but too few of them answered", status.Reachable, len(status.Members))
}
