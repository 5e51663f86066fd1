package main

import "slices"

// figureKey identifies a figure, across all variants of a system.
type figureKey struct{ measure, system, name string }

// target bounds Rala's figure, or its ratio to a baseline if there is one.
type target struct {
	title            string
	figure, baseline figureKey
	atLeast          bool
	bound            float64
}

const (
	atLeast = true
	atMost  = false
)

// targets lists the targets. The titles include the length of the history, so that a short run is not mistaken for the
// full one.
func targets(history uint64) []target {
	var none figureKey
	grown := formatNumber(float64(history*growth)) + " operations"
	flat := func(title, name string, bound float64) target {
		return target{title + ", growth to " + grown, figureKey{"history", rala, name + " growth"}, none, atMost, bound}
	}
	etcdPuts, etcdPut, etcdGap := figureKey{"puts", etcd, "put rate"}, figureKey{"latency", etcd, "put median"}, figureKey{"gap", etcd, "longest gap"}
	return append([]target{
		{"puts a second, against etcd", figureKey{"puts", rala, "put rate"}, etcdPuts, atLeast, 4},
		{"puts a second, against CometBFT", figureKey{"puts", rala, "put rate"}, figureKey{"puts", cometBFT, "put rate"}, atLeast, 6},
		{"gets a second, against etcd", figureKey{"gets", rala, "get rate"}, figureKey{"gets", etcd, "get rate"}, atLeast, 4},
		{"puts in batches of 100, against etcd", figureKey{"batches", rala, "put rate"}, figureKey{"batches", etcd, "put rate"}, atLeast, 2},
		{"puts over HTTP, against etcd's gRPC", figureKey{"http", rala, "put rate"}, etcdPuts, atLeast, 1},
		{"one caller's add, against etcd's put", figureKey{"latency", rala, "add median"}, etcdPut, atMost, 1},
		{"one caller's get, against etcd's", figureKey{"latency", rala, "get median"}, figureKey{"latency", etcd, "get median"}, atMost, 1},
		{"one caller's put, against etcd's", figureKey{"latency", rala, "put median"}, etcdPut, atMost, 1.5},
		{"gap when a replica is lost, against etcd's", figureKey{"gap", rala, "longest gap"}, etcdGap, atMost, 0.1},
		{"gap in a replacement, against etcd's", figureKey{"replace", rala, "longest gap"}, etcdGap, atMost, 0.1},
		{"32 clients, p99 against the median", figureKey{"clients", rala, "p99 over median"}, none, atMost, 5},
		flat("put latency", "put median", 1.25),
		flat("get latency", "get median", 1.25),
		flat("bytes sent", "bytes sent", 1.25),
		flat("memory", "resident memory", 1.25),
		flat("restart", "restart", 2),
		{"memory at " + grown, figureKey{"history", rala, "late resident memory"}, none, atMost, 256},
		{"catching up with a burst, against writing it", figureKey{"catch-up", rala, "catch-up over writing"}, none, atLeast, 2},
		{"catching up with " + grown + ", against writing", figureKey{"history", rala, "catch-up over writing"}, none, atLeast, 2},
		{"peak memory catching up with " + grown, figureKey{"history", rala, "newcomer's peak memory"}, none, atMost, 256},
	}, slices.Concat(roundTripTargets(), writerTargets())...)
}

func writerTargets() []target {
	const laden = "with 1,000 grants and 100 revocations, against none"
	return []target{
		{title: "a put " + laden, figure: figureKey{"grants", rala, "put median ratio"}, atLeast: atMost, bound: 1.1},
		{title: "a put's CPU " + laden, figure: figureKey{"grants", rala, "put CPU ratio"}, atLeast: atMost, bound: 1.1},
		{title: "a revocation holds others up", figure: figureKey{"revocation", rala, "hold-up"}, atLeast: atMost, bound: 2},
	}
}

func roundTripTargets() []target {
	count := func(title, measure, name string, bound float64) target {
		return target{title: title, figure: figureKey{measure, rala, name}, atLeast: atMost, bound: bound}
	}
	busy := func(where, measure string) []target {
		return []target{
			count("add "+where, measure, "busy add median", 1.75),
			count("add "+where+", p99", measure, "busy add p99", 2.5),
			count("get "+where, measure, "busy get median", 1.75),
			count("get "+where+", p99", measure, "busy get p99", 2.5),
			count("put "+where, measure, "busy put median", 2.8),
		}
	}
	return slices.Concat([]target{
		count("add at rest", "round-trips", "resting add median", 1.05),
		count("put at rest", "round-trips", "resting put median", 2.1),
		count("add beside a hostile writer", "round-trips", "contested add median", 2),
		count("add beside a hostile writer, p99", "round-trips", "contested add p99", 3),
		count("a client's call, beyond a member's", "round-trips", "client's excess", 1.5),
	}, busy("with all members busy", "round-trips"), busy("at three busy sites", "sites"))
}

// The outcomes of a target.
const (
	met    = "met"
	missed = "missed"
	failed = "failed" // a trial that it depends on failed
)

// verdict is a target's outcome. With a baseline, its result is the ratio of the medians, with the range of the ratios
// round by round.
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

// judge compares Rala's worst variant with the baseline's best. If either was not run, judged is false.
func (r *results) judge(t target) (v verdict, judged bool) {
	v = verdict{Title: t.title, AtLeast: t.atLeast, Bound: t.bound, Outcome: failed}
	if slices.ContainsFunc(r.Failures, func(f failure) bool { return t.figure.covers(f.source) || t.baseline.covers(f.source) }) {
		return v, true
	}
	v.Rala = r.extremeVariant(t.figure, !t.atLeast)
	if v.Rala == nil {
		return v, false
	}
	v.Result, v.Unit = v.Rala.spread, v.Rala.Unit
	if t.baseline != (figureKey{}) {
		v.Baseline = r.extremeVariant(t.baseline, t.atLeast)
		if v.Baseline == nil {
			return v, false
		}
		ratios := make([]float64, min(len(v.Rala.Values), len(v.Baseline.Values)))
		for i := range ratios {
			ratios[i] = v.Rala.Values[i] / v.Baseline.Values[i]
		}
		v.Result, v.Unit = spreadOf(ratios), times
		v.Result.Median = v.Rala.Median / v.Baseline.Median
	}
	v.Outcome = missed
	if t.isMetBy(v.Result.Median) {
		v.Outcome = met
	}
	return v, true
}

func (p figureKey) covers(s source) bool { return p.measure == s.Measure && p.system == s.System }

// extremeVariant returns the variant of a figure that has the highest median, or else the lowest. It is nil if there is none.
func (r *results) extremeVariant(p figureKey, highest bool) (found *figure) {
	for i, f := range r.Figures {
		if !p.covers(f.source) || p.name != f.Name {
			continue
		}
		if found == nil || highest && f.Median > found.Median || !highest && f.Median <= found.Median {
			found = &r.Figures[i]
		}
	}
	return found
}

func (t target) isMetBy(result float64) bool {
	if t.atLeast {
		return result >= t.bound
	}
	return result <= t.bound
}
