package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
)

// apiError turns an error of the protocol or of the context into one of package api's kinds. A timeout gains its likely cause.
func (n *Node) apiError(ctx context.Context, err error) error {
	_, converted := errors.AsType[*api.Problem](err)
	switch {
	case err == nil || converted:
		return err
	case errors.Is(err, protocol.ErrTooLarge):
		return api.Fail(api.ErrTooLarge, err)
	case err == protocol.ErrOverloaded: //nolint:errorlint // wrapped, it says whose share is full already
		return api.Fail(api.ErrOverloaded, fmt.Errorf("%w: the share of this node's own callers is full", err))
	case errors.Is(err, protocol.ErrOverloaded):
		return api.Fail(api.ErrOverloaded, err)
	case errors.Is(err, core.ErrOvertaken()):
		return api.Fail(api.ErrNoQuorum, err)
	case errors.Is(err, protocol.ErrNoGrant):
		return api.Fail(api.ErrDenied, err)
	case errors.Is(err, protocol.ErrInadmissible):
		return api.Fail(api.ErrInvalid, err)
	case errors.Is(err, protocol.ErrUncertified), errors.Is(err, query.ErrClosed):
		return api.Fail(api.ErrNoQuorum, err)
	case errors.Is(err, ctx.Err()):
		return api.Fail(api.ErrNoQuorum, timeoutError{n.timeoutReason(ctx), err})
	}
	return err
}

// timeoutError says why an operation timed out, in place of "context deadline exceeded". It still matches that for [errors.Is].
type timeoutError struct {
	why   string
	cause error
}

func (e timeoutError) Error() string { return e.why }
func (e timeoutError) Unwrap() error { return e.cause }

// timeoutReason says whether too few members were connected, or too few answered.
func (n *Node) timeoutReason(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 100*time.Millisecond)
	defer cancel()
	status, err := n.Status(ctx)
	if err != nil {
		return "no quorum in time"
	}
	if err := status.Ready(); err != nil {
		return err.Error()
	}
	return fmt.Sprintf("no quorum in time: this node is connected to %d of %d members, but too few of them answered",
		status.Reachable, len(status.Members))
}
