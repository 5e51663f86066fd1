package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"
)

// measure is a group of trials whose figures are compared.
type measure struct {
	name      string
	maxRounds int // if above zero, caps the rounds of a measure that is slow or has no target
	trials    []trial
}

// trial runs one system once, on fresh stores.
type trial struct {
	system, variant string
	run             func(context.Context, *trialEnv) error
}

var measures = []measure{
	{name: "puts", trials: trialsFor(writeRate(manyCallers, 1), ralaOverLibp2p, etcdAll, etcdLeader, cometAll, cometOne)},
	{name: "gets", trials: trialsFor(readRate, ralaOverLibp2p, etcdAll, etcdLeader)},
	{name: "batches", trials: trialsFor(writeRate(batchCallers, batchSize), ralaOverLibp2p, etcdAll, etcdLeader)},
	{name: "http", trials: trialsFor(writeRate(manyCallers, 1), ralaOverHTTP)},
	{name: "latency", trials: trialsFor(oneCaller, ralaOverLibp2p, etcdLeader)},
	{name: "gap", trials: gapTrials()},
	{name: "replace", trials: replacementTrials},
	{name: "clients", trials: []trial{{rala, "", manyClients}}},
	{name: "catch-up", trials: []trial{{rala, "", catchUpWithBurst}}},
	{name: "sizes", maxRounds: 3, trials: sizeTrials(3, 5, 7, 15)},
	{name: "round-trips", maxRounds: 3, trials: roundTripTrials()},
	{name: "grants", trials: []trial{{rala, "", grantsCost}}},
	{name: "revocation", maxRounds: 3, trials: revocationTrials()},
	{name: "sites", maxRounds: 3, trials: []trial{
		{rala, "", ralaAcrossSites((*trialEnv).probeInTurn)},
		{rala, "all busy", ralaAcrossSites((*trialEnv).probeAtOnce)},
		{etcd, "leader in site 1", etcdAcrossSites},
	}},
	{name: "history", maxRounds: 1, trials: []trial{{rala, "", historyGrowth}}},
}

// wants reports whether a trial was chosen, or is the baseline for a target of one that was.
func (o options) wants(s source) bool {
	isBaseline := func(t target) bool { return o.systems[rala] && o.only[t.figure.measure] && t.baseline.covers(s) }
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
				slices.Reverse(trials) // so that no trial always runs right after the same other one
			}
			for _, t := range trials {
				env := &trialEnv{options: o, source: source{m.name, t.system, t.variant}, round: round}
				began := time.Now()
				err := env.runTrial(ctx, t.run)
				if ctx.Err() != nil {
					return all
				}
				all.add(env.source, round, env.readings, err)
				fmt.Fprintf(os.Stderr, "round %d, %s, %.0f s: %s\n", round, env.source, time.Since(began).Seconds(), describeTrial(env.readings, err))
			}
		}
	}
	return all
}

func describeTrial(readings []reading, err error) (text string) {
	for _, r := range readings {
		text += fmt.Sprintf("%s %s; ", r.Name, withUnit(r.Value, r.Unit))
	}
	if err != nil {
		return text + "error: " + err.Error()
	}
	return text + "done"
}
