package testnet

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

const pollInterval = 10 * time.Millisecond

// Await polls until check returns nil. If ctx ends first, the error says what check last found.
func Await(ctx context.Context, check func() error) error {
	var last error
	for {
		err := check()
		if err == nil {
			return nil
		}
		if last == nil || ctx.Err() == nil {
			last = err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", ctx.Err(), last)
		case <-time.After(pollInterval):
		}
	}
}

// withLock keeps two commands from starting or stopping nodes at once.
func (d *Devnet) withLock(ctx context.Context, work func() error) error {
	lock := flock.New(d.path(lockFile))
	if _, err := lock.TryLockContext(ctx, pollInterval); err != nil {
		return fmt.Errorf("another command is starting or stopping the devnet in %s: %w", d.dir, err)
	}
	owner.Inherit(lock.Path())
	return errors.Join(work(), lock.Close())
}

func (d *Devnet) running() []string {
	return slices.DeleteFunc(d.Names(), func(name string) bool {
		_, running := d.nodeDir(name).Process()
		return !running
	})
}

// Up starts every node, and returns once the network serves. If it fails, it leaves none running.
func (d *Devnet) Up(ctx context.Context) error {
	return d.withLock(ctx, func() error {
		running := d.running()
		if len(running) > 0 && d.IsUp() {
			return fmt.Errorf("the devnet in %s is %w: %s already running", d.dir, node.ErrInUse, strings.Join(running, ", "))
		}
		// Any that run were left by an Up that was killed.
		err := d.start(ctx, slices.DeleteFunc(d.Names(), func(name string) bool { return slices.Contains(running, name) }))
		if err == nil {
			err = Await(ctx, func() error { return d.checkServing(ctx) })
		}
		if err == nil {
			return whole.Write(d.path(upFile), nil)
		}
		return errors.Join(err, d.stopAll())
	})
}

// checkServing fails unless every replica signs and a quorum read succeeds through every node that may read.
func (d *Devnet) checkServing(ctx context.Context) error {
	for _, name := range d.Names() {
		client, err := d.Client(name)
		if err != nil {
			return err
		}
		status, err := client.Status(ctx)
		if err != nil {
			return err
		}
		if status.Role == protocol.RoleReplica && !status.Signing && status.Refusal == "" {
			return fmt.Errorf("%s does not sign yet", name)
		}
		if _, err := client.Snapshot(ctx, api.Query{}); err != nil && !errors.Is(err, api.ErrDenied) {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// IsUp reports whether [Devnet.Up] was called more recently than [Devnet.Down].
func (d *Devnet) IsUp() bool {
	return exists(d.path(upFile))
}

// Down stops every node, and keeps their data.
func (d *Devnet) Down(ctx context.Context) error {
	return d.withLock(ctx, func() error {
		d.Status(ctx) // records the roles while a node can still tell them
		err := os.Remove(d.path(upFile))
		if errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
		return errors.Join(err, d.stopAll())
	})
}

func (d *Devnet) stopAll() error {
	var all errgroup.Group
	for _, name := range d.running() {
		all.Go(func() error { return d.terminate(name, stopGracefully) })
	}
	return all.Wait()
}

// Start starts stopped nodes, and returns once their APIs answer.
func (d *Devnet) Start(ctx context.Context, names ...string) error {
	return d.withLock(ctx, func() error {
		for _, name := range names {
			if process, running := d.nodeDir(name).Process(); running {
				return fmt.Errorf("%s is running already: its directory is %w by process %d", name, node.ErrInUse, process.PID)
			}
		}
		return d.start(ctx, names)
	})
}

func (d *Devnet) start(ctx context.Context, names []string) error {
	if err := d.assignPorts(names); err != nil {
		return err
	}
	all, ctx := errgroup.WithContext(ctx)
	for _, name := range names {
		all.Go(func() error { return d.spawn(ctx, name) })
	}
	return all.Wait()
}

// Stop shuts a node down cleanly, if it runs.
func (d *Devnet) Stop(name string) error { return d.terminate(name, stopGracefully) }

// Kill ends a node as kill -9 does, if it runs.
func (d *Devnet) Kill(name string) error { return d.terminate(name, stopByKill) }
