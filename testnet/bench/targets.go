package main

import "slices"

// pick names a figure, in whichever variant.
type pick struct{ measure, system, name string }

// target bounds Rala's figure, or its ratio to a baseline if there is one.
type target struct {
	title         string
	ours, against pick
	atLeast       bool
	bound         float64
}

const (
	atLeast = true
	atMost  = false
)

// targets names the length of the history, so that a short run cannot pass for the full one.
func targets(history uint64) []target {
	var none pick
	grown := formatNumber(float64(history*growth)) + " operations"
	flat := func(title, name string, bound float64) target {
		return target{title + ", growth to " + grown, pick{"history", rala, name + " growth"}, none, atMost, bound}
	}
	etcdPuts, etcdPut, etcdGap := pick{"puts", etcd, "put rate"}, pick{"latency", etcd, "put median"}, pick{"gap", etcd, "longest gap"}
	return []target{
		{"puts a second, against etcd", pick{"puts", rala, "put rate"}, etcdPuts, atLeast, 4},
		{"puts a second, against CometBFT", pick{"puts", rala, "put rate"}, pick{"puts", cometBFT, "put rate"}, atLeast, 6},
		{"gets a second, against etcd", pick{"gets", rala, "get rate"}, pick{"gets", etcd, "get rate"}, atLeast, 4},
		{"puts in batches of 100, against etcd", pick{"batches", rala, "put rate"}, pick{"batches", etcd, "put rate"}, atLeast, 2},
		{"puts over HTTP, against etcd's gRPC", pick{"http", rala, "put rate"}, etcdPuts, atLeast, 1},
		{"one caller's add, against etcd's put", pick{"latency", rala, "add median"}, etcdPut, atMost, 1},
		{"one caller's get, against etcd's", pick{"latency", rala, "get median"}, pick{"latency", etcd, "get median"}, atMost, 1},
		{"one caller's put, against etcd's", pick{"latency", rala, "put median"}, etcdPut, atMost, 1.5},
		{"gap when a replica is lost, against etcd's", pick{"gap", rala, "longest gap"}, etcdGap, atMost, 0.1},
		{"gap in a replacement, against etcd's", pick{"replace", rala, "longest gap"}, etcdGap, atMost, 0.1},
		{"32 clients, p99 against the median", pick{"clients", rala, "p99 over median"}, none, atMost, 5},
		flat("put latency", "put median", 1.25),
		flat("get latency", "get median", 1.25),
		flat("bytes sent", "bytes sent", 1.25),
		flat("memory", "resident memory", 1.25),
		flat("restart", "restart", 2),
		{"memory at " + grown, pick{"history", rala, "late resident memory"}, none, atMost, 256},
		{"catching up with a burst, against writing it", pick{"catch-up", rala, "catch-up over writing"}, none, atLeast, 2},
		{"catching up with " + grown + ", against writing", pick{"history", rala, "catch-up over writing"}, none, atLeast, 2},
		{"peak memory catching up with " + grown, pick{"history", rala, "newcomer's peak memory"}, none, atMost, 256},
	}
}

// The outcomes of a target.
const (
	met    = "met"
	missed = "missed"
	failed = "failed" // a trial that it rests on did
)

// verdict has the ratio of the medians, and the range of the ratios round by round.
type verdict struct {
	Title    string  `json:"title"`
	Rala     *figure `json:"rala,omitempty"`
	Baseline *figure `json:"baseline,omitempty"`
	Result   spread  `json:"result"`
	Unit     string  `json:"unit"`
	AtLeast  bool    `json:"at_least"`
	Bound    float64 `json:"bound"`
	Outcome  string  `json:"outcome"`
}

// judge sets Rala's worst variant against the baseline's best. It has no verdict on what was not run.
func (r *results) judge(t target) (v verdict, judged bool) {
	v = verdict{Title: t.title, AtLeast: t.atLeast, Bound: t.bound, Outcome: failed}
	if slices.ContainsFunc(r.Failures, func(f failure) bool { return t.ours.covers(f.source) || t.against.covers(f.source) }) {
		return v, true
	}
	if v.Rala = r.extreme(t.ours, !t.atLeast); v.Rala == nil {
		return v, false
	}
	v.Result, v.Unit = v.Rala.spread, v.Rala.Unit
	if t.against != (pick{}) {
		if v.Baseline = r.extreme(t.against, t.atLeast); v.Baseline == nil {
			return v, false
		}
		ratios := make([]float64, min(len(v.Rala.Values), len(v.Baseline.Values)))
		for i := range ratios {
			ratios[i] = v.Rala.Values[i] / v.Baseline.Values[i]
		}
		v.Result, v.Unit = spreadOf(ratios), times
		v.Result.Median = v.Rala.Median / v.Baseline.Median
	}
	if v.Outcome = missed; t.atLeast && v.Result.Median >= t.bound || !t.atLeast && v.Result.Median <= t.bound {
		v.Outcome = met
	}
	return v, true
}

func (p pick) covers(s source) bool { return p.measure == s.Measure && p.system == s.System }

func (r *results) extreme(p pick, highest bool) (found *figure) {
	for i, f := range r.Figures {
		if p.covers(f.source) && p.name == f.Name && (found == nil || f.Median > found.Median == highest) {
			found = &r.Figures[i]
		}
	}
	return found
}
