package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"
)

// measure is trials that take turns.
type measure struct {
	name      string
	maxRounds int // if above zero, for those that are slow or have no target
	trials    []trial
}

// trial runs one system once, on fresh stores.
type trial struct {
	system, variant string
	run             func(context.Context, *lab) error
}

var measures = []measure{
	{name: "puts", trials: against(writeRate(manyCallers, 1), ralaDialled, etcdAll, etcdLeader, cometAll, cometOne)},
	{name: "gets", trials: against(readRate, ralaDialled, etcdAll, etcdLeader)},
	{name: "batches", trials: against(writeRate(batchCallers, batchSize), ralaDialled, etcdAll, etcdLeader)},
	{name: "http", trials: against(writeRate(manyCallers, 1), ralaOverHTTP)},
	{name: "latency", trials: against(oneCaller, ralaDialled, etcdLeader)},
	{name: "gap", trials: gapTrials()},
	{name: "replace", trials: replacementTrials},
	{name: "clients", trials: []trial{{rala, "", manyClients}}},
	{name: "catch-up", trials: []trial{{rala, "", catchUpWithBurst}}},
	{name: "sizes", maxRounds: 3, trials: sizeTrials(3, 5, 7, 15)},
	{name: "sites", maxRounds: 3, trials: []trial{{rala, "", ralaAcrossSites}, {etcd, "leader in site 1", etcdAcrossSites}}},
	{name: "history", maxRounds: 1, trials: []trial{{rala, "", flatCost}}},
}

// wants takes in the baselines of the chosen measures too.
func (o options) wants(s source) bool {
	isBaseline := func(t target) bool { return o.systems[rala] && o.only[t.ours.measure] && t.against.covers(s) }
	return o.systems[s.System] && (o.only[s.Measure] || slices.ContainsFunc(targets(o.history), isBaseline))
}

func runRounds(ctx context.Context, o options) *results {
	all := new(results)
	for round := 1; round <= o.rounds; round++ {
		for _, m := range measures {
			if m.maxRounds > 0 && round > m.maxRounds {
				continue
			}
			trials := slices.DeleteFunc(slices.Clone(m.trials), func(t trial) bool { return !o.wants(source{m.name, t.system, t.variant}) })
			if round%2 == 0 {
				slices.Reverse(trials) // so that none always runs in another's wake
			}
			for _, t := range trials {
				l := &lab{options: o, source: source{m.name, t.system, t.variant}, round: round}
				began := time.Now()
				err := l.conduct(ctx, t.run)
				if ctx.Err() != nil {
					return all
				}
				all.add(l.source, round, l.readings, err)
				fmt.Fprintf(os.Stderr, "round %d, %s, %.0f s: %s\n", round, l.source, time.Since(began).Seconds(), outcome(l.readings, err))
			}
		}
	}
	return all
}

func outcome(readings []reading, err error) (text string) {
	for _, r := range readings {
		text += fmt.Sprintf("%s %s; ", r.Name, withUnit(r.Value, r.Unit))
	}
	if err != nil {
		return text + "error: " + err.Error()
	}
	return text + "done"
}
