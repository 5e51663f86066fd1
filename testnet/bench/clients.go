package main

import (
	"context"
	"slices"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/client"
)

const independentClients = 32

// manyClients has each client put one key at a time, so that their proposals contend.
func manyClients(ctx context.Context, l *lab) error {
	d, err := l.startDevnet(ctx, threeReplicas)
	if err != nil {
		return err
	}
	clients := make([]*client.Client, independentClients)
	for i := range clients {
		if clients[i], err = d.dial(ctx); err != nil {
			return err
		}
	}
	c := ralaCluster("", d.nodes, clients...)
	put := func(phase string, plan load.Plan) (timing, error) {
		data := l.newData(1)
		t, err := l.timed(ctx, phase, plan, 1, func(ctx context.Context) (*load.Result, error) {
			return plan.Run(ctx, func(ctx context.Context, caller int, number uint64) error {
				return load.Objects{Client: clients[caller]}.Write(ctx, data.Pairs(number))
			})
		})
		if err != nil {
			return t, err
		}
		return t, l.readBack(ctx, c, data, t.operations)
	}
	if _, err := put(warmUp, l.warming(len(clients))); err != nil {
		return err
	}
	before, err := countWork(ctx, d.nodes[0], clients)
	if err != nil {
		return err
	}
	t, err := put("put", load.Plan{Callers: len(clients), Duration: l.duration})
	if err != nil {
		return err
	}
	after, err := countWork(ctx, d.nodes[0], clients)
	if err != nil {
		return err
	}
	l.recordRate("put", t)
	l.record("p99 over median", float64(t.Latency.Quantile(0.99))/float64(t.Latency.Quantile(0.5)), times)
	// A client that starved would make too few calls to move the p99, but it shows in these two.
	l.recordTime("slowest put", t.Latency.Quantile(1))
	l.record("fewest puts over the mean", float64(slices.Min(t.ByCaller))*independentClients/float64(t.Calls), times)
	l.record("rounds per decision", float64(after.rounds-before.rounds)/float64(max(after.decisions-before.decisions, 1)), "")
	l.record("rounds per put", float64(after.rounds-before.rounds)/float64(t.Calls), "")
	return nil
}

// work is the proposals that all the clients have sent, and the certificates that one replica has learnt.
type work struct{ rounds, decisions uint64 }

func countWork(ctx context.Context, replica *ralaNode, clients []*client.Client) (w work, err error) {
	for _, dialled := range clients {
		status, err := dialled.Service().Status(ctx)
		if err != nil {
			return w, err
		}
		w.rounds += status.Rounds
	}
	status, err := replica.api.Status(ctx)
	w.decisions = status.Decisions
	return w, err
}
