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

// CatchUp shows a progress bar until the node completes a quorum read, which it can do only once it has caught up.
// If stallLimit is above zero, it gives up after that long without a new entry.
func CatchUp(ctx context.Context, n *node.Node, stallLimit time.Duration) (api.Status, error) {
	readDone := make(chan error, 1)
	go func() {
		_, err := n.Snapshot(ctx, api.Query{})
		readDone <- err
	}()
	bar := terminal.NewProgress(-1, "catching up")
	var size, total uint64
	totalKnown := false
	lastProgress := time.Now()
	for {
		select {
		case err := <-readDone:
			if err != nil {
				return api.Status{}, err
			}
			_ = bar.Clear()
			return n.Status(ctx)
		case <-time.After(100 * time.Millisecond):
		}
		status, err := n.Status(ctx)
		if err != nil {
			return status, err
		}
		if !totalKnown {
			total, totalKnown = n.Horizon(ctx)
			if total > status.Size {
				bar = terminal.NewProgress(int64(min(total, 1<<62)), "catching up")
			}
		}
		_ = bar.Set64(int64(status.Size))
		if status.Size > size {
			lastProgress = time.Now()
		} else if stallLimit > 0 && time.Since(lastProgress) > stallLimit {
			return status, stalledError(status)
		}
		size = status.Size
	}
}

func stalledError(s api.Status) error {
	err := fmt.Errorf("catching up has stopped at %d entries, with %d peers connected and %s", s.Size, s.Peers, doctor.Health(s))
	return exit.Fail(exit.Unavailable, err, "if the members have moved, give a live node's address with --peer, or use its `rala invite`.")
}

// AwaitAdmission returns once a node that the members have refused is served, or ctx ends.
func AwaitAdmission(ctx context.Context, n *node.Node) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
		if status, err := n.Status(ctx); err != nil || status.ReadDenied == "" {
			return err
		}
	}
}
