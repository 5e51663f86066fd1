package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/rala-project/rala/internal/load"
)

const (
	gapCallers  = 16
	callTimeout = 100 * time.Millisecond
	gapSample   = 1000
)

// recordGap puts keys from before a disturbance until well after writes have resumed.
// Callers give up on a call and make another, so none waits on a dead server.
func (l *lab) recordGap(ctx context.Context, c cluster, disturb func() (survivors cluster, err error)) error {
	if _, err := l.write(ctx, warmUp, c, l.warming(gapCallers), l.newData(1)); err != nil {
		return err
	}
	data, over := l.newData(1), make(chan struct{})
	var survivors cluster
	var disturbed error
	go func() {
		defer close(over)
		if disturbed = pause(ctx, l.duration/10); disturbed == nil {
			survivors, disturbed = disturb()
		}
		if disturbed == nil {
			disturbed = errors.Join(l.awaitWrite(ctx, c.store), pause(ctx, l.duration*2/3))
		}
	}()
	acknowledged := make([][]uint64, gapCallers)
	plan := load.Plan{Callers: gapCallers, Until: over, Timeout: callTimeout, Persist: true}
	result, err := plan.Run(ctx, func(ctx context.Context, caller int, number uint64) error {
		err := c.store.Write(ctx, data.Pairs(number))
		if err == nil {
			acknowledged[caller] = append(acknowledged[caller], number)
		}
		return err
	})
	<-over
	if err := errors.Join(err, disturbed); err != nil {
		return err
	}
	l.recordTime("longest gap", result.LongestGap)
	l.record("calls that failed", float64(result.Failed), "")
	return l.checkAcknowledged(ctx, survivors, data, slices.Concat(acknowledged...))
}

func (l *lab) awaitWrite(ctx context.Context, store load.Store) error {
	pairs := l.newData(1).Pairs(0)
	return l.await(ctx, patience, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return store.Write(ctx, pairs)
	})
}

func (l *lab) checkAcknowledged(ctx context.Context, c cluster, data load.Data, calls []uint64) error {
	if len(calls) == 0 {
		return errors.New("no write was acknowledged")
	}
	slices.Sort(calls)
	var sample []load.Pair
	for stride := range slices.Chunk(calls, 1+len(calls)/gapSample) {
		sample = append(sample, data.Pairs(stride[0])...)
	}
	for pairs := range slices.Chunk(sample, batchSize) {
		if err := l.awaitCopies(ctx, c, pairs); err != nil {
			return err
		}
	}
	return nil
}

func gapTrials() (trials []trial) {
	for victim := range threeReplicas.Replicas {
		trials = append(trials, replicaLost(victim, "killed", syscall.SIGKILL), replicaLost(victim, "frozen", syscall.SIGSTOP))
	}
	return append(trials, trial{etcd, "leader killed", leaderKilled})
}

func replicaLost(victim int, how string, signal syscall.Signal) trial {
	return trial{rala, fmt.Sprintf("r%d %s", victim+1, how), func(ctx context.Context, l *lab) error {
		d, dialled, err := l.dialledDevnet(ctx, threeReplicas)
		if err != nil {
			return err
		}
		return l.recordGap(ctx, throughClient(dialled, d.nodes), func() (cluster, error) {
			return throughClient(dialled, without(d.nodes, victim)), d.nodes[victim].signal(signal)
		})
	}}
}

func leaderKilled(ctx context.Context, l *lab) error {
	e, err := l.startEtcd(ctx)
	if err != nil {
		return err
	}
	c, err := e.through(e.endpoints...)
	if err != nil {
		return err
	}
	return l.recordGap(ctx, c, func() (cluster, error) {
		if err := e.findLeader(ctx); err != nil {
			return cluster{}, err
		}
		survivors := etcdCluster{members: without(e.members, e.leader)}
		return cluster{copies: without(c.copies, e.leader), settled: survivors.settled}, l.servers[e.leader].signal(syscall.SIGKILL)
	})
}

func without[T any](all []T, i int) []T { return slices.Concat(all[:i], all[i+1:]) }
