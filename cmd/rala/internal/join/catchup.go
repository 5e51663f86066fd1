package join

import (
	"context"
	"fmt"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/doctor"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
)

// CatchUp returns once a quorum read is done. It gives up after stallLimit without progress, if that is above zero.
func CatchUp(ctx context.Context, n *node.Node, stallLimit time.Duration) (api.Status, error) {
	read := make(chan error, 1)
	go func() {
		_, err := n.Snapshot(ctx, api.Query{})
		read <- err
	}()
	var status api.Status
	bar, isSized := terminal.NewProgress(-1, "catching up"), false
	for progressed, done := time.Now(), false; !done; {
		var err error
		select {
		case err = <-read:
			done = true
		case <-time.After(100 * time.Millisecond):
		}
		size := status.Size
		if err == nil {
			status, err = n.Status(ctx)
		}
		if err != nil {
			return status, err
		}
		if !isSized && !done {
			var horizon uint64
			if horizon, isSized = n.Horizon(ctx); horizon > status.Size {
				bar = terminal.NewProgress(int64(min(horizon, 1<<62)), "catching up")
			}
		}
		if _ = bar.Set64(int64(status.Size)); status.Size > size {
			progressed = time.Now()
		} else if stallLimit > 0 && !done && time.Since(progressed) > stallLimit {
			err := fmt.Errorf("catching up has stopped at %d entries, with %d peers connected and %s", status.Size, status.Peers, doctor.Health(status))
			return status, exit.Fail(exit.Unavailable, err, "if the members have moved, give a live node's address with --peer, or use its `rala invite`.")
		}
	}
	_ = bar.Clear()
	return status, nil
}
