package main

import (
	"context"
	"time"

	"github.com/rala-project/rala/internal/load"
)

const (
	manyCallers  = 256
	batchCallers = 64
	batchSize    = 100
	keysToRead   = 10_000
)

// warmUpPlan is a short load that opens the connections and grows the heaps.
func (env *trialEnv) warmUpPlan(callers int) load.Plan {
	return load.Plan{Callers: callers, Duration: env.duration / 10}
}

func (env *trialEnv) recordRate(phase string, t timedLoad) {
	env.record(phase+" rate", t.rate(), "op/s")
	env.recordTime(phase+" median under load", t.Latency.Quantile(0.5))
	env.recordTime(phase+" p99 under load", t.Latency.Quantile(0.99))
	env.recordCPU(phase, t)
}

func writeRate(callers, batch int) func(context.Context, *trialEnv, cluster) error {
	return func(ctx context.Context, env *trialEnv, c cluster) error {
		if _, err := env.write(ctx, warmUp, c, env.warmUpPlan(callers), env.newData(batch)); err != nil {
			return err
		}
		t, err := env.write(ctx, "put", c, load.Plan{Callers: callers, Duration: env.duration}, env.newData(batch))
		if err == nil {
			env.recordRate("put", t)
		}
		return err
	}
}

func readRate(ctx context.Context, env *trialEnv, c cluster) error {
	data := env.newData(batchSize)
	if _, err := env.write(ctx, warmUp, c, load.Plan{Callers: 8, Calls: keysToRead / batchSize}, data); err != nil {
		return err
	}
	if _, err := env.read(ctx, warmUp, c, env.warmUpPlan(manyCallers), data, keysToRead); err != nil {
		return err
	}
	t, err := env.read(ctx, "get", c, load.Plan{Callers: manyCallers, Duration: env.duration}, data, keysToRead)
	if err == nil {
		env.recordRate("get", t)
	}
	return err
}

func oneCaller(ctx context.Context, env *trialEnv, c cluster) error {
	return env.eachOperation(ctx, c, env.duration/3, func(operation string, t timedLoad) {
		env.recordTime(operation+" median", t.Latency.Quantile(0.5))
		env.recordTime(operation+" p99", t.Latency.Quantile(0.99))
		env.recordCPU(operation, t)
	})
}

// eachOperation times one caller's puts, then gets of what they wrote, and then adds if there are sets.
func (env *trialEnv) eachOperation(ctx context.Context, c cluster, each time.Duration, record func(operation string, t timedLoad)) error {
	if _, err := env.write(ctx, warmUp, c, env.warmUpPlan(1), env.newData(1)); err != nil {
		return err
	}
	plan, data := load.Plan{Callers: 1, Duration: each}, env.newData(1)
	puts, err := env.write(ctx, "put", c, plan, data)
	if err != nil {
		return err
	}
	record("put", puts)
	gets, err := env.read(ctx, "get", c, plan, data, puts.operations)
	if err != nil {
		return err
	}
	record("get", gets)
	if c.set == nil {
		return nil
	}
	adds, err := env.write(ctx, "add", *c.set, plan, env.newData(1))
	if err == nil {
		record("add", adds)
	}
	return err
}
