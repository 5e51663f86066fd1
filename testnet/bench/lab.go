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
	// patience bounds each step that should take a moment, so that a stuck system ends only its own trial.
	patience = time.Minute
	// longPatience is for a step that may read a whole history.
	longPatience = 15 * time.Minute
)

// lab is one trial's directory, processes and readings.
type lab struct {
	options
	source source
	round  int

	children []*process
	servers  []*process // those of the children whose CPU time is the system's
	closers  []func() error
	readings []reading
	seeds    uint64
}

// conduct leaves nothing behind, however the trial ends.
func (l *lab) conduct(ctx context.Context, run func(context.Context, *lab) error) (err error) {
	if l.dir, err = os.MkdirTemp(l.dir, ""); err != nil {
		return err
	}
	err = run(ctx, l)
	for _, p := range l.servers {
		err = errors.Join(err, p.crash())
	}
	for _, release := range slices.Backward(l.closers) {
		_ = release()
	}
	for _, p := range l.children {
		_ = p.signal(syscall.SIGKILL)
		<-p.exited
	}
	err = errors.Join(err, os.RemoveAll(l.dir))
	// The next trial must not pay for this one's garbage.
	l.closers = nil
	debug.FreeOSMemory()
	return err
}

func (l *lab) onClose(release func() error) { l.closers = append(l.closers, release) }

func (l *lab) record(name string, value float64, unit string) {
	l.readings = append(l.readings, reading{name, value, unit})
}

func (l *lab) recordTime(name string, d time.Duration) { l.record(name, milliseconds(d), "ms") }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// newData gives each system the same pairs, and never the same twice in a trial.
func (l *lab) newData(batch int) load.Data {
	l.seeds++
	return load.Data{Seed: uint64(l.round)<<32 + l.seeds, ValueBytes: valueBytes, Batch: batch}
}

// await polls, often enough to time what it waits for. It gives up if a server crashes.
func (l *lab) await(ctx context.Context, limit time.Duration, check func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for began := time.Now(); ; {
		err := check(ctx)
		if err == nil {
			return nil
		}
		if slices.ContainsFunc(l.servers, func(p *process) bool { return p.crash() != nil }) {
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

// awaitListener spares a client the long pause that follows a refused connection.
func (l *lab) awaitListener(ctx context.Context, address string) error {
	return l.await(ctx, patience, func(ctx context.Context) error {
		connection, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err != nil {
			return err
		}
		return connection.Close()
	})
}
