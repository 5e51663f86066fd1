package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/rala-project/rala/testnet/bench/internal/virtual"
)

const (
	roundTrips  = "round trips" // the unit
	busyRate    = 60            // calls a second at a busy site
	hostileRate = 100           // entries a second, to each member
)

// roundTripTrials count round trips on this program's own core, in virtual time.
func roundTripTrials() []trial {
	busy := func(members, dead int) virtual.Scenario {
		return virtual.Scenario{Members: members, Dead: dead, Rate: busyRate, Duration: 6 * time.Second}
	}
	atRest := virtual.Scenario{Members: 3, Idle: 2, Rate: 1, Duration: time.Minute}
	trials := []trial{{rala, "3 replicas, at rest", countRoundTrips("resting", atRest)}}
	for _, members := range []int{3, 5, 7} {
		trials = append(trials,
			trial{rala, fmt.Sprint(members, " replicas"), countRoundTrips("busy", busy(members, 0))},
			trial{rala, fmt.Sprintf("%d replicas, %d dead", members, members/2), countRoundTrips("busy", busy(members, members/2))})
	}
	hostile, worst := busy(3, 0), busy(5, 2)
	hostile.HostileRate, worst.HostileRate = hostileRate, hostileRate
	return append(trials,
		trial{rala, "3 replicas, a hostile writer", countRoundTrips("contested", hostile)},
		trial{rala, "5 replicas, 2 dead, a hostile writer", compareClientsWithMembers(worst, 8)})
}

func countRoundTrips(load string, s virtual.Scenario) func(context.Context, *trialEnv) error {
	return func(ctx context.Context, env *trialEnv) error {
		_, err := env.play(ctx, load, s)
		return err
	}
}

// compareClientsWithMembers plays a scenario with the callers at the members, and then at clients.
func compareClientsWithMembers(s virtual.Scenario, clients int) func(context.Context, *trialEnv) error {
	throughClients := s
	throughClients.Clients = clients
	return func(ctx context.Context, env *trialEnv) error {
		ofMembers, err := env.play(ctx, "member's", s)
		if err != nil {
			return err
		}
		ofClients, err := env.play(ctx, "client's", throughClients)
		if err != nil {
			return err
		}
		var excess time.Duration
		for _, operation := range virtual.Operations {
			excess = max(excess, quantile(ofClients[operation], 0.5)-quantile(ofMembers[operation], 0.5))
		}
		env.record("client's excess", float64(excess)/float64(virtual.RoundTrip), roundTrips)
		return nil
	}
}

// play runs a scenario with the round as its seed, and records it under the name of its load.
func (env *trialEnv) play(ctx context.Context, load string, s virtual.Scenario) (virtual.Latencies, error) {
	dir, err := os.MkdirTemp(env.dir, "")
	if err != nil {
		return nil, err
	}
	latencies, err := s.Run(ctx, dir, uint64(env.round))
	if err != nil {
		return nil, err
	}
	return latencies, env.recordRoundTrips(load, latencies, virtual.RoundTrip)
}

func (env *trialEnv) recordRoundTrips(load string, latencies virtual.Latencies, each time.Duration) error {
	for _, operation := range virtual.Operations {
		took := latencies[operation]
		if len(took) == 0 {
			return fmt.Errorf("the load was too short to time any %s", operation)
		}
		env.record(fmt.Sprintf("%s %s median", load, operation), float64(quantile(took, 0.5))/float64(each), roundTrips)
		env.record(fmt.Sprintf("%s %s p99", load, operation), float64(quantile(took, 0.99))/float64(each), roundTrips)
	}
	return nil
}

// quantile takes a share below 1, and at least one latency.
func quantile(latencies []time.Duration, share float64) time.Duration {
	return slices.Sorted(slices.Values(latencies))[int(share*float64(len(latencies)))]
}
