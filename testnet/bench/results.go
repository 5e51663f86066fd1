package main

import (
	"errors"
	"fmt"
	"slices"
)

// source says which trial a figure or a failure comes from.
type source struct {
	Measure string `json:"measure"`
	System  string `json:"system"`
	Variant string `json:"variant,omitempty"`
}

func (s source) systemLabel() string {
	if s.Variant == "" {
		return s.System
	}
	return fmt.Sprintf("%s (%s)", s.System, s.Variant)
}

func (s source) String() string { return s.Measure + ", " + s.systemLabel() }

// reading is one figure in one round.
type reading struct {
	Name  string
	Value float64
	Unit  string
}

// times is the unit of a ratio.
const times = "×"

// figure is a reading over the rounds.
type figure struct {
	source
	Name string `json:"name"`
	Unit string `json:"unit"`
	spread
	Values []float64 `json:"values"`
}

// spread is the median and the range of some values.
type spread struct {
	Median float64 `json:"median"`
	Least  float64 `json:"least"`
	Most   float64 `json:"most"`
}

func spreadOf(values []float64) spread {
	sorted, n := slices.Sorted(slices.Values(values)), len(values)
	return spread{(sorted[(n-1)/2] + sorted[n/2]) / 2, sorted[0], sorted[n-1]}
}

type failure struct {
	source
	Round int    `json:"round"`
	Error string `json:"error"`
}

type results struct {
	Figures  []figure  `json:"figures"`
	Failures []failure `json:"failures"`
	Skipped  []failure `json:"skipped"`
}

// add records one trial. The readings of a failed trial are kept, but any target that depends on it counts as failed.
func (r *results) add(from source, round int, readings []reading, err error) {
	if errors.Is(err, errSkipped) {
		r.Skipped = append(r.Skipped, failure{from, round, err.Error()})
	} else if err != nil {
		r.Failures = append(r.Failures, failure{from, round, err.Error()})
	}
	for _, read := range readings {
		i := slices.IndexFunc(r.Figures, func(f figure) bool { return f.source == from && f.Name == read.Name })
		if i < 0 {
			i = len(r.Figures)
			r.Figures = append(r.Figures, figure{source: from, Name: read.Name, Unit: read.Unit})
		}
		f := &r.Figures[i]
		f.Values = append(f.Values, read.Value)
		f.spread = spreadOf(f.Values)
	}
}
