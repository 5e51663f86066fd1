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

// warming opens the connections and grows the heaps.
func (l *lab) warming(callers int) load.Plan {
	return load.Plan{Callers: callers, Duration: l.duration / 10}
}

func (l *lab) recordRate(phase string, t timing) {
	l.record(phase+" rate", t.rate(), "op/s")
	l.recordTime(phase+" median under load", t.Latency.Quantile(0.5))
	l.recordTime(phase+" p99 under load", t.Latency.Quantile(0.99))
	l.recordCPU(phase, t)
}

func writeRate(callers, batch int) func(context.Context, *lab, cluster) error {
	return func(ctx context.Context, l *lab, c cluster) error {
		if _, err := l.write(ctx, warmUp, c, l.warming(callers), l.newData(batch)); err != nil {
			return err
		}
		t, err := l.write(ctx, "put", c, load.Plan{Callers: callers, Duration: l.duration}, l.newData(batch))
		if err == nil {
			l.recordRate("put", t)
		}
		return err
	}
}

func readRate(ctx context.Context, l *lab, c cluster) error {
	data := l.newData(batchSize)
	if _, err := l.write(ctx, warmUp, c, load.Plan{Callers: 8, Calls: keysToRead / batchSize}, data); err != nil {
		return err
	}
	if _, err := l.read(ctx, warmUp, c, l.warming(manyCallers), data, keysToRead); err != nil {
		return err
	}
	t, err := l.read(ctx, "get", c, load.Plan{Callers: manyCallers, Duration: l.duration}, data, keysToRead)
	if err == nil {
		l.recordRate("get", t)
	}
	return err
}

func oneCaller(ctx context.Context, l *lab, c cluster) error {
	return l.eachOperation(ctx, c, l.duration/3, func(operation string, t timing) {
		l.recordTime(operation+" median", t.Latency.Quantile(0.5))
		l.recordTime(operation+" p99", t.Latency.Quantile(0.99))
		l.recordCPU(operation, t)
	})
}

// eachOperation times one caller's puts, then gets of what they wrote, and then adds if there are sets.
func (l *lab) eachOperation(ctx context.Context, c cluster, each time.Duration, note func(operation string, t timing)) error {
	if _, err := l.write(ctx, warmUp, c, l.warming(1), l.newData(1)); err != nil {
		return err
	}
	plan, data := load.Plan{Callers: 1, Duration: each}, l.newData(1)
	puts, err := l.write(ctx, "put", c, plan, data)
	if err != nil {
		return err
	}
	note("put", puts)
	gets, err := l.read(ctx, "get", c, plan, data, puts.operations)
	if err != nil {
		return err
	}
	note("get", gets)
	if c.set == nil {
		return nil
	}
	adds, err := l.write(ctx, "add", *c.set, plan, l.newData(1))
	if err == nil {
		note("add", adds)
	}
	return err
}
