package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

const (
	operationsPerDecision = 10
	growth                = 10
	// The machine's own speed drifts by more than the target allows, so the two histories are probed in turns.
	maxTurns = 10
)

var withNewcomer = testnet.Shape{Replicas: 3, Observers: 1, Quorum: protocol.Majority}

// history is a devnet that one caller writes to, so that each call is a separate decision.
type history struct {
	*devnet
	stage  string
	client *client.Client
	loads  []writtenLoad
	probes [][]reading // by turn
}

// writtenLoad is what one load wrote, and how long it took.
type writtenLoad struct {
	data load.Data
	timedLoad
}

// historyGrowth compares two devnets, of which one has ten times the history of the other.
func historyGrowth(ctx context.Context, env *trialEnv) error {
	decisions := env.history / operationsPerDecision
	turns := min(decisions/4, maxTurns)
	probeCalls := decisions / 4 / turns
	both := []*history{{stage: "early"}, {stage: "late"}}
	early, late := both[0], both[1]

	second := &trialEnv{options: env.options, source: env.source, round: env.round}
	err := second.runTrial(ctx, func(ctx context.Context, second *trialEnv) error {
		if err := early.grow(ctx, second, decisions-turns*probeCalls); err != nil {
			return err
		}
		if err := late.grow(ctx, env, growth*decisions-turns*probeCalls); err != nil {
			return err
		}
		for range turns {
			for _, h := range both {
				if err := h.probe(ctx, probeCalls); err != nil {
					return err
				}
			}
			slices.Reverse(both)
		}
		return recordGrowth(ctx, env, early, late, int(turns))
	})
	if err != nil {
		return err
	}
	return late.catchUp(ctx, late.client, late.loads)
}

func (h *history) grow(ctx context.Context, env *trialEnv, calls uint64) (err error) {
	fmt.Fprintf(os.Stderr, "  history, %s: %s decisions\n", h.stage, formatNumber(float64(calls)))
	h.devnet, h.client, err = env.startDevnetWithClient(ctx, withNewcomer)
	if err == nil {
		_, err = h.write(ctx, "growth", calls)
	}
	return err
}

func (h *history) write(ctx context.Context, phase string, calls uint64) (p writtenLoad, err error) {
	p.data = h.trialEnv.newData(operationsPerDecision)
	p.timedLoad, err = h.trialEnv.write(ctx, h.stage+" "+phase, throughClient(h.client, h.nodes), load.Plan{Callers: 1, Calls: calls}, p.data)
	h.loads = append(h.loads, p)
	return p, err
}

// probe times a number of further decisions, and then reads of keys from before the first probe.
func (h *history) probe(ctx context.Context, calls uint64) error {
	stopWatching := watchMemory(h.nodes)
	puts, err := h.write(ctx, "put", calls)
	resident, memoryErr := stopWatching()
	if err != nil || memoryErr != nil {
		return cmp.Or(err, memoryErr)
	}
	old, plan := h.loads[0], load.Plan{Callers: 1, Duration: h.trialEnv.duration / 5}
	gets, err := h.trialEnv.read(ctx, h.stage+" get", throughClient(h.client, h.nodes), plan, old.data, old.operations)
	if err != nil {
		return err
	}
	h.probes = append(h.probes, []reading{
		{"put median", milliseconds(puts.Latency.Quantile(0.5)), "ms"},
		{"get median", milliseconds(gets.Latency.Quantile(0.5)), "ms"},
		{"bytes sent", float64(puts.spent.loopbackBytes) / float64(puts.operations), "B/op"},
		{"server CPU", puts.perOperation(puts.spent.servers), "µs/op"},
		{"load CPU", puts.perOperation(puts.spent.load), "µs/op"},
		{"resident memory", resident, "MiB"},
	})
	return nil
}

// recordGrowth times restarts, and records each reading of the long history against the short one. The restarts come
// last, since they empty the caches.
func recordGrowth(ctx context.Context, env *trialEnv, early, late *history, turns int) error {
	both := []*history{early, late}
	for _, h := range both {
		done, err := readCounters(ctx, h.nodes[0], nil)
		if err != nil {
			return err
		}
		env.record(h.stage+" decisions", float64(done.decisions), "")
	}
	for turn := range turns {
		for _, h := range both {
			took, err := h.restartOldest(ctx)
			if err != nil {
				return err
			}
			h.probes[turn] = append(h.probes[turn], reading{"restart", milliseconds(took), "ms"})
		}
	}
	for i, r := range late.probes[0] {
		before, after := early.overTurns(i), late.overTurns(i)
		env.record("early "+r.Name, before.Median, r.Unit)
		env.record("late "+r.Name, after.Median, r.Unit)
		if before.Median > 0 { // a very short probe may count no CPU time
			env.record(r.Name+" growth", after.Median/before.Median, times)
		}
		if r.Name == "restart" {
			env.record("longest restart", max(before.Most, after.Most), r.Unit)
		}
	}
	return nil
}

func (h *history) overTurns(index int) spread {
	var values []float64
	for _, readings := range h.probes {
		values = append(values, readings[index].Value)
	}
	return spreadOf(values)
}

// restartOldest times the replica that has run longest, from its start until it signs and answers a quorum read.
func (h *history) restartOldest(ctx context.Context) (time.Duration, error) {
	n := h.nodes[0]
	if err := n.stop(ctx); err != nil {
		return 0, err
	}
	began := time.Now()
	err := h.startAndAwait(ctx, n.name)
	return time.Since(began), err
}
