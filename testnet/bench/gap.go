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

// recordGap measures the longest pause in writes that a disturbance causes. It puts keys from before the disturbance
// until well after writes resume. Callers time out and move on, so that none waits on a dead server.
func (env *trialEnv) recordGap(ctx context.Context, c cluster, disturb func() (survivors cluster, err error)) error {
	if _, err := env.write(ctx, warmUp, c, env.warmUpPlan(gapCallers), env.newData(1)); err != nil {
		return err
	}
	data, done := env.newData(1), make(chan struct{})
	var survivors cluster
	var disturbErr error
	go func() {
		defer close(done)
		disturbErr = pause(ctx, env.duration/10)
		if disturbErr == nil {
			survivors, disturbErr = disturb()
		}
		if disturbErr == nil {
			disturbErr = errors.Join(env.awaitWrite(ctx, c.store), pause(ctx, env.duration*2/3))
		}
	}()
	acknowledged := make([][]uint64, gapCallers)
	plan := load.Plan{Callers: gapCallers, Until: done, Timeout: callTimeout, ContinueOnError: true}
	result, err := plan.Run(ctx, func(ctx context.Context, caller int, number uint64) error {
		err := c.store.Write(ctx, data.Pairs(number))
		if err == nil {
			acknowledged[caller] = append(acknowledged[caller], number)
		}
		return err
	})
	<-done
	if err := errors.Join(err, disturbErr); err != nil {
		return err
	}
	env.recordTime("longest gap", result.LongestGap)
	env.record("calls that failed", float64(result.Failed), "")
	return env.checkAcknowledged(ctx, survivors, data, slices.Concat(acknowledged...))
}

func (env *trialEnv) awaitWrite(ctx context.Context, store load.Store) error {
	pairs := env.newData(1).Pairs(0)
	return env.await(ctx, stepTimeout, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return store.Write(ctx, pairs)
	})
}

// checkAcknowledged checks that every surviving server has a sample of the acknowledged writes.
func (env *trialEnv) checkAcknowledged(ctx context.Context, c cluster, data load.Data, calls []uint64) error {
	if len(calls) == 0 {
		return errors.New("no write was acknowledged")
	}
	slices.Sort(calls)
	var sample []load.Pair
	for stride := range slices.Chunk(calls, 1+len(calls)/gapSample) {
		sample = append(sample, data.Pairs(stride[0])...)
	}
	for pairs := range slices.Chunk(sample, batchSize) {
		if err := env.awaitOnEveryServer(ctx, c, pairs); err != nil {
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
	return trial{rala, fmt.Sprintf("r%d %s", victim+1, how), func(ctx context.Context, env *trialEnv) error {
		d, libp2pClient, err := env.startDevnetWithClient(ctx, threeReplicas)
		if err != nil {
			return err
		}
		return env.recordGap(ctx, throughClient(libp2pClient, d.nodes), func() (cluster, error) {
			return throughClient(libp2pClient, without(d.nodes, victim)), d.nodes[victim].signal(signal)
		})
	}}
}

func leaderKilled(ctx context.Context, env *trialEnv) error {
	e, err := env.startEtcd(ctx)
	if err != nil {
		return err
	}
	c, err := e.clusterVia(e.endpoints...)
	if err != nil {
		return err
	}
	return env.recordGap(ctx, c, func() (cluster, error) {
		if err := e.updateLeader(ctx); err != nil {
			return cluster{}, err
		}
		survivors := etcdCluster{members: without(e.members, e.leader)}
		return cluster{localStores: without(c.localStores, e.leader), checkApplied: survivors.checkApplied}, env.servers[e.leader].signal(syscall.SIGKILL)
	})
}

func without[T any](all []T, i int) []T { return slices.Concat(all[:i], all[i+1:]) }
