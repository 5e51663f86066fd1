package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime/debug"
	"slices"
	"syscall"
	"time"

	"github.com/rala-project/rala/internal/load"
)

const (
	valueBytes = 256
	// stepTimeout bounds each step that should be quick, so that a stuck system fails only its own trial.
	stepTimeout = time.Minute
	// longStepTimeout is for a step that may read a whole history.
	longStepTimeout = 15 * time.Minute
)

// trialEnv owns one trial's directory, processes and readings.
type trialEnv struct {
	options
	source source
	round  int

	children []*process
	servers  []*process // the children that make up the system under test
	closers  []func() error
	readings []reading
	seeds    uint64
}

// runTrial runs a trial in a new directory. However it ends, its processes are killed and the directory is removed.
func (env *trialEnv) runTrial(ctx context.Context, run func(context.Context, *trialEnv) error) (err error) {
	env.dir, err = os.MkdirTemp(env.dir, "")
	if err != nil {
		return err
	}
	err = run(ctx, env)
	for _, p := range env.servers {
		err = errors.Join(err, p.crashError())
	}
	for _, release := range slices.Backward(env.closers) {
		_ = release()
	}
	for _, p := range env.children {
		_ = p.signal(syscall.SIGKILL)
		<-p.exited
	}
	err = errors.Join(err, os.RemoveAll(env.dir))
	// The next trial must not pay for this one's garbage.
	env.closers = nil
	debug.FreeOSMemory()
	return err
}

func (env *trialEnv) onClose(release func() error) { env.closers = append(env.closers, release) }

func (env *trialEnv) record(name string, value float64, unit string) {
	env.readings = append(env.readings, reading{name, value, unit})
}

func (env *trialEnv) recordTime(name string, d time.Duration) {
	env.record(name, milliseconds(d), "ms")
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// newData returns new pairs at each call. Within a round, every system gets the same series.
func (env *trialEnv) newData(batch int) load.Data {
	env.seeds++
	return load.Data{Seed: uint64(env.round)<<32 + env.seeds, ValueBytes: valueBytes, Batch: batch}
}

// await polls until check succeeds, and gives up if a server crashes. The interval is about 1% of the time waited so
// far, so the wait can itself be measured.
func (env *trialEnv) await(ctx context.Context, limit time.Duration, check func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for began := time.Now(); ; {
		err := check(ctx)
		if err == nil {
			return nil
		}
		if slices.ContainsFunc(env.servers, func(p *process) bool { return p.crashError() != nil }) {
			return err
		}
		if pause(ctx, min(time.Millisecond+time.Since(began)/100, 100*time.Millisecond)) != nil {
			return fmt.Errorf("after %s: %w", time.Since(began).Round(time.Second), err)
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// awaitListener waits until a port accepts connections. A client that is refused would back off for a long time.
func (env *trialEnv) awaitListener(ctx context.Context, address string) error {
	return env.await(ctx, stepTimeout, func(ctx context.Context) error {
		connection, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err != nil {
			return err
		}
		return connection.Close()
	})
}
