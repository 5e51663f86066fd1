package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rala-project/rala/internal/load"
)

// cluster is a running system, as the measures see it.
type cluster struct {
	store  load.Store   // through the system's own client
	copies []load.Store // each reads what one server holds, and asks no other
	// settled returns nil once every server has applied all that was acknowledged.
	settled func(context.Context) error
	// lagCounts puts the wait for that inside the measured time. Only Rala is held to it.
	lagCounts bool
	set       *cluster // the same servers, through a set; only Rala has one
}

// contender is a system, and a way to reach it.
type contender struct {
	system, variant string
	start           func(context.Context, *lab) (cluster, error)
}

// against makes the same trial of each contender.
func against(run func(context.Context, *lab, cluster) error, contenders ...contender) (trials []trial) {
	for _, c := range contenders {
		trials = append(trials, trial{c.system, c.variant, func(ctx context.Context, l *lab) error {
			running, err := c.start(ctx, l)
			if err != nil {
				return err
			}
			return run(ctx, l, running)
		}})
	}
	return trials
}

// timing is a load's result, with what it cost.
type timing struct {
	*load.Result
	operations uint64
	spent      usage
}

func (t timing) rate() float64 { return float64(t.operations) / t.Elapsed.Seconds() }

func (t timing) perOperation(cpu time.Duration) float64 {
	return float64(cpu.Microseconds()) / float64(t.operations)
}

func (l *lab) recordCPU(phase string, t timing) {
	l.record(phase+" server CPU", t.perOperation(t.spent.servers), "µs/op")
	l.record(phase+" load CPU", t.perOperation(t.spent.load), "µs/op")
}

// timed counts the time and CPU of work, and profiles it.
func (l *lab) timed(ctx context.Context, phase string, plan load.Plan, batch int, work func(context.Context) (*load.Result, error)) (t timing, err error) {
	// A deadline would travel with every request, at a cost that differs between the systems.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if plan.Duration > 0 {
		defer time.AfterFunc(plan.Duration+2*patience, func() { cancel(errors.New("a call is stuck")) }).Stop()
	}
	if phase != warmUp {
		var finish func() error
		if finish, err = l.profile(ctx, phase, cmp.Or(plan.Duration, l.duration)); err != nil {
			return t, err
		}
		defer func() { err = errors.Join(err, finish()) }()
	}
	before, err := l.usage()
	if err != nil {
		return t, err
	}
	began := time.Now()
	if t.Result, err = work(ctx); err != nil {
		return t, fmt.Errorf("%s, after %s: %w", phase, time.Since(began).Round(time.Millisecond), cmp.Or(context.Cause(ctx), err))
	}
	t.Elapsed, t.operations = time.Since(began), t.Calls*uint64(batch)
	after, err := l.usage()
	t.spent = after.minus(before)
	return t, err
}

// warmUp is the phase that is neither recorded nor profiled.
const warmUp = "warm-up"

// write times new pairs, and then reads a sample of them from every server.
func (l *lab) write(ctx context.Context, phase string, c cluster, plan load.Plan, data load.Data) (timing, error) {
	if plan.Duration == 0 {
		plan.Timeout = patience // nothing else bounds a number of calls
	}
	t, err := l.timed(ctx, phase, plan, data.Batch, func(ctx context.Context) (*load.Result, error) {
		result, err := plan.Run(ctx, data.Writes(c.store))
		if err == nil && c.lagCounts {
			err = l.awaitCopies(ctx, c, data.Pairs(result.Calls-1))
		}
		return result, err
	})
	if err != nil {
		return t, err
	}
	return t, l.readBack(ctx, c, data, t.operations)
}

// awaitCopies takes no server's word alone: each must also show the newest pairs.
func (l *lab) awaitCopies(ctx context.Context, c cluster, newest []load.Pair) error {
	return l.await(ctx, patience, func(ctx context.Context) error {
		err := c.settled(ctx)
		for _, own := range c.copies {
			if err == nil {
				err = own.Check(ctx, newest)
			}
		}
		return err
	})
}

func (l *lab) readBack(ctx context.Context, c cluster, data load.Data, stored uint64) error {
	if err := l.await(ctx, patience, c.settled); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for i, own := range c.copies {
		if _, err := data.ReadBack(ctx, own, stored); err != nil {
			return fmt.Errorf("reading back from server %d: %w", i+1, err)
		}
	}
	return nil
}

// read times linearizable gets of pairs that are stored, and checks every answer.
func (l *lab) read(ctx context.Context, phase string, c cluster, plan load.Plan, data load.Data, stored uint64) (timing, error) {
	data.Batch = 1
	return l.timed(ctx, phase, plan, 1, func(ctx context.Context) (*load.Result, error) {
		return plan.Run(ctx, data.Reads(c.store, stored))
	})
}
