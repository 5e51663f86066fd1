package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rala-project/rala/testnet/bench/internal/virtual"
)

// revocationTrials count, in virtual time, for how long a revocation holds the other writers up.
func revocationTrials() []trial {
	const revocations = 20
	scenario := func(s virtual.Scenario) func(context.Context, *trialEnv) error {
		s.Rate, s.Duration, s.Revocable = busyRate, revocations*500*time.Millisecond, revocations
		return countHoldUp(s)
	}
	return []trial{
		{rala, "a member at rest", countHoldUpAtRest(false)},
		{rala, "a client at rest", countHoldUpAtRest(true)},
		{rala, "3 replicas", scenario(virtual.Scenario{Members: 3})},
		{rala, "5 replicas, 2 dead", scenario(virtual.Scenario{Members: 5, Dead: 2})},
		{rala, "3 replicas, 4 clients", scenario(virtual.Scenario{Members: 3, Clients: 4})},
	}
}

// countHoldUp plays a scenario without its revocations and with them, and compares the slowest call of each operation.
func countHoldUp(calm virtual.Scenario) func(context.Context, *trialEnv) error {
	revoking := calm
	revoking.Revokes = true
	return func(ctx context.Context, env *trialEnv) error {
		without, err := env.play(ctx, "calm", calm)
		if err != nil {
			return err
		}
		with, err := env.play(ctx, "revoking", revoking)
		if err != nil {
			return err
		}
		holdUps := map[virtual.Operation]time.Duration{}
		for _, operation := range virtual.Operations {
			holdUps[operation] = max(0, slices.Max(with[operation])-slices.Max(without[operation]))
		}
		env.recordHoldUps(holdUps)
		return nil
	}
}

func countHoldUpAtRest(isClient bool) func(context.Context, *trialEnv) error {
	return func(ctx context.Context, env *trialEnv) error {
		holdUps, err := virtual.HoldUpAtRest(ctx, env.dir, isClient, uint64(env.round))
		if err == nil {
			env.recordHoldUps(holdUps)
		}
		return err
	}
}

func (env *trialEnv) recordHoldUps(holdUps map[virtual.Operation]time.Duration) {
	var longest float64
	for _, operation := range virtual.Operations {
		count := float64(holdUps[operation]) / float64(virtual.RoundTrip)
		env.record(fmt.Sprintf("%s hold-up", operation), count, roundTrips)
		longest = max(longest, count)
	}
	env.record("hold-up", longest, roundTrips)
}
