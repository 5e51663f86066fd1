package main

import (
	"context"
	"errors"
	"time"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/client"
)

// catchUpWithBurst is the harder case: the data was written as fast as the network can take it.
func catchUpWithBurst(ctx context.Context, l *lab) error {
	d, dialled, err := l.dialledDevnet(ctx, withNewcomer)
	if err != nil {
		return err
	}
	burst := part{data: l.newData(1)}
	burst.timing, err = l.write(ctx, "put", throughClient(dialled, d.nodes), load.Plan{Callers: manyCallers, Calls: l.history}, burst.data)
	if err != nil {
		return err
	}
	return d.catchUp(ctx, dialled, []part{burst})
}

// catchUp times a node with an empty store from its start until it has applied everything.
func (d *devnet) catchUp(ctx context.Context, writer *client.Client, parts []part) error {
	l, last := d.lab, parts[len(parts)-1]
	began := time.Now()
	newcomer, err := d.launch(ctx, "o1", d.command("o1"))
	if err != nil {
		return err
	}
	finishProfile, err := l.profile(ctx, "catch-up", l.duration)
	if err != nil {
		return err
	}
	c := throughClient(writer, []*ralaNode{newcomer})
	if err = l.await(ctx, longPatience, c.settled); err == nil {
		err = l.awaitCopies(ctx, c, last.data.Pairs(last.Calls-1))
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
	for _, p := range parts {
		if err := l.readBack(ctx, throughClient(writer, d.nodes), p.data, p.operations); err != nil {
			return err
		}
		operations, writing = operations+p.operations, writing+p.Elapsed
	}
	l.record("written at", float64(operations)/writing.Seconds(), "op/s")
	l.record("caught up at", float64(operations)/took.Seconds(), "op/s")
	l.record("catch-up over writing", writing.Seconds()/took.Seconds(), times)
	l.record("newcomer's peak memory", peak, "MiB")
	return nil
}
