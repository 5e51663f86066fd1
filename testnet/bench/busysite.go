package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/testnet/bench/internal/virtual"
)

// busyMargin is untimed load before and after the timed calls, so that those meet the load of every site.
const busyMargin = time.Second

// loadSite calls the site's own member while the other sites call theirs, and reads back what it wrote.
func (env *trialEnv) loadSite(ctx context.Context, site int, member *client.Client, measuredRoundTrip time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, env.duration+2*stepTimeout)
	defer cancel()
	stored, adds, puts := env.newData(1), env.newData(1), env.newData(1)
	if err := asMap(member).Write(ctx, stored.Pairs(0)); err != nil {
		return err
	}
	if err := env.awaitOtherSites(ctx, member, site); err != nil {
		return err
	}
	calls := map[virtual.Operation]load.Call{
		virtual.Add: adds.Writes(asSet(member)), virtual.Get: stored.Reads(asMap(member), 1), virtual.Put: puts.Writes(asMap(member)),
	}
	latencies, made, err := env.callAtRandom(ctx, rand.New(rand.NewPCG(uint64(env.round), uint64(site))), calls)
	if err != nil {
		return err
	}
	if err := env.recordRoundTrips("busy", latencies, measuredRoundTrip); err != nil {
		return err
	}
	if _, err := adds.ReadBack(ctx, asSet(member), made[virtual.Add]); err != nil {
		return err
	}
	_, err = puts.ReadBack(ctx, asMap(member), made[virtual.Put])
	return err
}

// awaitOtherSites says that this site is ready, and waits until all are.
func (env *trialEnv) awaitOtherSites(ctx context.Context, member *client.Client, site int) error {
	var ready []load.Pair
	for i := range siteCount {
		ready = append(ready, load.Pair{Key: fmt.Sprint("ready/", i), Value: []byte("yes")})
	}
	if err := asMap(member).Write(ctx, ready[site:site+1]); err != nil {
		return err
	}
	return env.await(ctx, stepTimeout, func(ctx context.Context) error { return asMap(member).Check(ctx, ready) })
}

// callAtRandom starts calls without waiting for earlier ones. A caller that waited would fall into step with the certificates.
func (env *trialEnv) callAtRandom(
	ctx context.Context, random *rand.Rand, calls map[virtual.Operation]load.Call,
) (latencies virtual.Latencies, made map[virtual.Operation]uint64, err error) {
	latencies, made = virtual.Latencies{}, map[virtual.Operation]uint64{}
	var mu sync.Mutex
	running, ctx := errgroup.WithContext(ctx)
	start, nextPause := time.Now(), virtual.RandomPauses(random, busyRate)
	for due := nextPause(); due < env.duration+2*busyMargin; due += nextPause() {
		if err = pause(ctx, due-time.Since(start)); err != nil {
			break
		}
		operation := virtual.Operations[random.IntN(len(virtual.Operations))]
		number, isTimed := made[operation], due >= busyMargin && due < busyMargin+env.duration
		made[operation]++
		running.Go(func() error {
			began := time.Now()
			err := calls[operation](ctx, 0, number)
			mu.Lock()
			defer mu.Unlock()
			if isTimed {
				latencies[operation] = append(latencies[operation], time.Since(began))
			}
			return err
		})
	}
	err = cmp.Or(running.Wait(), err)
	return latencies, made, err
}
