package main

import (
	"context"
	"errors"
	"time"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/client"
)

// catchUpWithBurst times catching up on data that was written as fast as the network takes it. That is harder to
// outrun than the slow writes of the history measure.
func catchUpWithBurst(ctx context.Context, env *trialEnv) error {
	d, libp2pClient, err := env.startDevnetWithClient(ctx, withNewcomer)
	if err != nil {
		return err
	}
	burst := writtenLoad{data: env.newData(1)}
	burst.timedLoad, err = env.write(ctx, "put", throughClient(libp2pClient, d.nodes), load.Plan{Callers: manyCallers, Calls: env.history}, burst.data)
	if err != nil {
		return err
	}
	return d.catchUp(ctx, libp2pClient, []writtenLoad{burst})
}

// catchUp times a node with an empty store from its start until it has applied everything.
func (d *devnet) catchUp(ctx context.Context, writer *client.Client, loads []writtenLoad) error {
	env, last := d.trialEnv, loads[len(loads)-1]
	began := time.Now()
	newcomer, err := d.launch(ctx, "o1", d.command("o1"))
	if err != nil {
		return err
	}
	finishProfile, err := env.profile(ctx, "catch-up", env.duration)
	if err != nil {
		return err
	}
	c := throughClient(writer, []*ralaNode{newcomer})
	if err = env.await(ctx, longStepTimeout, c.checkApplied); err == nil {
		err = env.awaitOnEveryServer(ctx, c, last.data.Pairs(last.Calls-1))
	}
	took := time.Since(began)
	if err := errors.Join(err, finishProfile()); err != nil {
		return err
	}
	peak, err := memoryMiB(newcomer.pid(), "VmHWM")
	if err != nil {
		return err
	}
	var operations uint64
	var writing time.Duration
	for _, p := range loads {
		if err := env.readBack(ctx, throughClient(writer, d.nodes), p.data, p.operations); err != nil {
			return err
		}
		operations, writing = operations+p.operations, writing+p.Elapsed
	}
	env.record("written at", float64(operations)/writing.Seconds(), "op/s")
	env.record("caught up at", float64(operations)/took.Seconds(), "op/s")
	env.record("catch-up over writing", writing.Seconds()/took.Seconds(), times)
	env.record("newcomer's peak memory", peak, "MiB")
	return nil
}
