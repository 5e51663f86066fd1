package main

import (
	"context"
	"slices"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/client"
)

const independentClients = 32

// manyClients has each client put one key at a time, so that their proposals contend.
func manyClients(ctx context.Context, env *trialEnv) error {
	d, err := env.startDevnet(ctx, threeReplicas)
	if err != nil {
		return err
	}
	clients := make([]*client.Client, independentClients)
	for i := range clients {
		clients[i], err = d.dial(ctx)
		if err != nil {
			return err
		}
	}
	c := ralaCluster(asMap, d.nodes, clients...)
	put := func(phase string, plan load.Plan) (timedLoad, error) {
		data := env.newData(1)
		t, err := env.timed(ctx, phase, plan, 1, func(ctx context.Context) (*load.Result, error) {
			return plan.Run(ctx, func(ctx context.Context, caller int, number uint64) error {
				return mapStore{clients[caller]}.Write(ctx, data.Pairs(number))
			})
		})
		if err != nil {
			return t, err
		}
		return t, env.readBack(ctx, c, data, t.operations)
	}
	if _, err := put(warmUp, env.warmUpPlan(len(clients))); err != nil {
		return err
	}
	before, err := readCounters(ctx, d.nodes[0], clients)
	if err != nil {
		return err
	}
	t, err := put("put", load.Plan{Callers: len(clients), Duration: env.duration})
	if err != nil {
		return err
	}
	after, err := readCounters(ctx, d.nodes[0], clients)
	if err != nil {
		return err
	}
	env.recordRate("put", t)
	env.record("p99 over median", float64(t.Latency.Quantile(0.99))/float64(t.Latency.Quantile(0.5)), times)
	// A client that starved would make too few calls to move the p99, but it shows in these two.
	env.recordTime("slowest put", t.Latency.Quantile(1))
	env.record("fewest puts over the mean", float64(slices.Min(t.ByCaller))*independentClients/float64(t.Calls), times)
	env.record("rounds per decision", float64(after.rounds-before.rounds)/float64(max(after.decisions-before.decisions, 1)), "")
	env.record("rounds per put", float64(after.rounds-before.rounds)/float64(t.Calls), "")
	return nil
}

// counters holds the proposals that all the clients have sent, and the certificates that one replica has learnt.
type counters struct{ rounds, decisions uint64 }

func readCounters(ctx context.Context, replica *ralaNode, clients []*client.Client) (w counters, err error) {
	for _, libp2pClient := range clients {
		status, err := libp2pClient.Service().Status(ctx)
		if err != nil {
			return w, err
		}
		w.rounds += status.Rounds
	}
	status, err := replica.api.Status(ctx)
	w.decisions = status.Decisions
	return w, err
}
