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
	store       load.Store   // through the system's own client
	localStores []load.Store // each reads what one server holds, and asks no other
	// checkApplied returns nil once every server has applied all that was acknowledged.
	checkApplied func(context.Context) error
	// timeIncludesLag makes the wait for checkApplied part of the measured time. It is set only for Rala.
	timeIncludesLag bool
	set             *cluster // the same servers, through a set; only Rala has one
}

// setup is a system, and a way to start it and connect to it.
type setup struct {
	system, variant string
	start           func(context.Context, *trialEnv) (cluster, error)
}

// trialsFor makes the same trial for each setup.
func trialsFor(run func(context.Context, *trialEnv, cluster) error, setups ...setup) (trials []trial) {
	for _, s := range setups {
		trials = append(trials, trial{s.system, s.variant, func(ctx context.Context, env *trialEnv) error {
			running, err := s.start(ctx, env)
			if err != nil {
				return err
			}
			return run(ctx, env, running)
		}})
	}
	return trials
}

// timedLoad is a load's result, with the CPU time and traffic that it cost.
type timedLoad struct {
	*load.Result
	operations uint64
	spent      usage
}

func (t timedLoad) rate() float64 { return float64(t.operations) / t.Elapsed.Seconds() }

func (t timedLoad) perOperation(cpu time.Duration) float64 {
	return float64(cpu.Microseconds()) / float64(t.operations)
}

func (env *trialEnv) recordCPU(phase string, t timedLoad) {
	env.record(phase+" server CPU", t.perOperation(t.spent.servers), "µs/op")
	env.record(phase+" load CPU", t.perOperation(t.spent.load), "µs/op")
}

// timed runs work, measures its duration and CPU time, and profiles it if that was asked for.
func (env *trialEnv) timed(
	ctx context.Context, phase string, plan load.Plan, batch int, work func(context.Context) (*load.Result, error),
) (t timedLoad, err error) {
	// Cancel by timer. A context's deadline would be sent with every request, at a cost that differs between the systems.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if plan.Duration > 0 {
		defer time.AfterFunc(plan.Duration+2*stepTimeout, func() { cancel(errors.New("a call is stuck")) }).Stop()
	}
	if phase != warmUp {
		var finish func() error
		finish, err = env.profile(ctx, phase, cmp.Or(plan.Duration, env.duration))
		if err != nil {
			return t, err
		}
		defer func() { err = errors.Join(err, finish()) }()
	}
	before, err := env.usage()
	if err != nil {
		return t, err
	}
	began := time.Now()
	t.Result, err = work(ctx)
	if err != nil {
		return t, fmt.Errorf("%s, after %s: %w", phase, time.Since(began).Round(time.Millisecond), cmp.Or(context.Cause(ctx), err))
	}
	t.Elapsed, t.operations = time.Since(began), t.Calls*uint64(batch)
	after, err := env.usage()
	t.spent = after.minus(before)
	return t, err
}

// warmUp is the phase that is neither recorded nor profiled.
const warmUp = "warm-up"

// write times writes of new pairs, and then reads a sample of them back from every server.
func (env *trialEnv) write(ctx context.Context, phase string, c cluster, plan load.Plan, data load.Data) (timedLoad, error) {
	if plan.Duration == 0 {
		plan.Timeout = stepTimeout // nothing else bounds a number of calls
	}
	t, err := env.timed(ctx, phase, plan, data.Batch, func(ctx context.Context) (*load.Result, error) {
		result, err := plan.Run(ctx, data.Writes(c.store))
		if err == nil && c.timeIncludesLag {
			err = env.awaitOnEveryServer(ctx, c, data.Pairs(result.Calls-1))
		}
		return result, err
	})
	if err != nil {
		return t, err
	}
	return t, env.readBack(ctx, c, data, t.operations)
}

// awaitOnEveryServer waits until every server reports that it has applied everything, and these pairs can be read from
// each.
func (env *trialEnv) awaitOnEveryServer(ctx context.Context, c cluster, newest []load.Pair) error {
	return env.await(ctx, stepTimeout, func(ctx context.Context) error {
		err := c.checkApplied(ctx)
		for _, local := range c.localStores {
			if err == nil {
				err = local.Check(ctx, newest)
			}
		}
		return err
	})
}

func (env *trialEnv) readBack(ctx context.Context, c cluster, data load.Data, stored uint64) error {
	if err := env.await(ctx, stepTimeout, c.checkApplied); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	for i, local := range c.localStores {
		if _, err := data.ReadBack(ctx, local, stored); err != nil {
			return fmt.Errorf("reading back from server %d: %w", i+1, err)
		}
	}
	return nil
}

// read times linearizable gets of pairs that are stored, and checks every answer.
func (env *trialEnv) read(ctx context.Context, phase string, c cluster, plan load.Plan, data load.Data, stored uint64) (timedLoad, error) {
	data.Batch = 1
	return env.timed(ctx, phase, plan, 1, func(ctx context.Context) (*load.Result, error) {
		return plan.Run(ctx, data.Reads(c.store, stored))
	})
}
