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
)

var withNewcomer = testnet.Shape{Replicas: 3, Observers: 1, Quorum: protocol.Majority}

// history is written by one caller, so that each call is a decision of its own.
type history struct {
	*devnet
	client *client.Client
	parts  []part
}

// part is what one load wrote, and how long it took.
type part struct {
	data load.Data
	timing
}

func flatCost(ctx context.Context, l *lab) (err error) {
	h := new(history)
	if h.devnet, h.client, err = l.dialledDevnet(ctx, withNewcomer); err != nil {
		return err
	}
	decisions := l.history / operationsPerDecision
	early, err := h.growAndProbe(ctx, "early", decisions)
	if err != nil {
		return err
	}
	late, err := h.growAndProbe(ctx, "late", (growth-1)*decisions)
	if err != nil {
		return err
	}
	for i, r := range late {
		l.record(r.Name+" growth", r.Value/early[i].Value, times)
	}
	return h.catchUp(ctx, h.client, h.parts)
}

// growAndProbe adds so many decisions, and takes its readings during the last of them, and after.
func (h *history) growAndProbe(ctx context.Context, stage string, calls uint64) ([]reading, error) {
	l, probeCalls := h.lab, h.lab.history/operationsPerDecision/4
	bulk, err := h.write(ctx, stage+" growth", calls-probeCalls)
	if err != nil {
		return nil, err
	}
	stopWatching := watchMemory(h.nodes)
	puts, err := h.write(ctx, stage+" put", probeCalls)
	resident, unread := stopWatching()
	if err != nil || unread != nil {
		return nil, cmp.Or(err, unread)
	}
	gets, err := l.read(ctx, stage+" get", throughClient(h.client, h.nodes), load.Plan{Callers: 1, Duration: l.duration}, bulk.data, bulk.operations)
	if err != nil {
		return nil, err
	}
	done, err := countWork(ctx, h.nodes[0], nil)
	if err != nil {
		return nil, err
	}
	restart, err := h.restartEach(ctx)
	if err != nil {
		return nil, err
	}
	readings := []reading{
		{"decisions", float64(done.decisions), ""},
		{"put median", milliseconds(puts.Latency.Quantile(0.5)), "ms"},
		{"get median", milliseconds(gets.Latency.Quantile(0.5)), "ms"},
		{"bytes sent", float64(puts.spent.loopbackBytes) / float64(puts.operations), "B/op"},
		{"server CPU", puts.perOperation(puts.spent.servers), "µs/op"},
		{"load CPU", puts.perOperation(puts.spent.load), "µs/op"},
		{"resident memory", resident, "MiB"},
		{"restart", restart, "ms"},
	}
	for _, r := range readings {
		l.record(stage+" "+r.Name, r.Value, r.Unit)
	}
	return readings, nil
}

func (h *history) write(ctx context.Context, phase string, calls uint64) (p part, err error) {
	fmt.Fprintf(os.Stderr, "  history, %s: %s decisions\n", phase, formatNumber(float64(calls)))
	p.data = h.lab.newData(operationsPerDecision)
	p.timing, err = h.lab.write(ctx, phase, throughClient(h.client, h.nodes), load.Plan{Callers: 1, Calls: calls}, p.data)
	h.parts = append(h.parts, p)
	return p, err
}

// restartEach returns the median time from a replica's start until it signs and answers a quorum read.
func (h *history) restartEach(ctx context.Context) (float64, error) {
	var took []float64
	for _, n := range slices.Clone(h.nodes) {
		if err := n.stop(ctx); err != nil {
			return 0, err
		}
		began := time.Now()
		if err := h.startAndAwait(ctx, n.name); err != nil {
			return 0, err
		}
		took = append(took, milliseconds(time.Since(began)))
	}
	return spreadOf(took).Median, nil
}
