package main

import (
	"fmt"
	"time"

	"github.com/rala-project/rala/internal/load"
)

type benchReport struct {
	Operation  string  `json:"operation"`
	Client     string  `json:"client"`
	Callers    int     `json:"callers"`
	Batch      int     `json:"batch"`
	ValueBytes int     `json:"value_size"`
	Prefix     string  `json:"prefix"`
	Operations uint64  `json:"operations"`
	Seconds    float64 `json:"seconds"`
	Rate       float64 `json:"operations_per_second"`
	Latency    struct {
		Min  float64 `json:"min"`
		P50  float64 `json:"p50"`
		P90  float64 `json:"p90"`
		P99  float64 `json:"p99"`
		P999 float64 `json:"p99.9"`
		Max  float64 `json:"max"`
	} `json:"call_latency_ms"`
	LongestGap float64 `json:"longest_gap_ms"`
	Written    uint64  `json:"written"`
	ReadBack   uint64  `json:"read_back"`
}

func newBenchReport(f benchFlags, prefix string, result *load.Result) benchReport {
	r := benchReport{
		Operation: f.operation, Client: "http", Callers: f.callers, Batch: f.batch, ValueBytes: f.valueBytes, Prefix: prefix,
		Operations: result.Calls * uint64(f.batch), Seconds: result.Elapsed.Seconds(),
	}
	if f.libp2p {
		r.Client = "libp2p"
	}
	if r.Written = r.Operations; f.operation == "get" {
		r.Written = f.keys
	}
	inMilliseconds := func(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
	at, l := func(share float64) float64 { return inMilliseconds(result.Latency.Quantile(share)) }, &r.Latency
	l.Min, l.P50, l.P90, l.P99, l.P999, l.Max = at(0), at(0.5), at(0.9), at(0.99), at(0.999), at(1)
	r.Rate, r.LongestGap = float64(r.Operations)/r.Seconds, inMilliseconds(result.LongestGap)
	return r
}

func (r benchReport) print() {
	ms := func(value float64) string { return fmt.Sprintf("%.2f ms", value) }
	printTable([][]string{
		{"load", fmt.Sprintf("%s over %s; callers %d, batch %d, values of %d bytes", r.Operation, r.Client, r.Callers, r.Batch, r.ValueBytes)},
		{"throughput", fmt.Sprintf("%.0f operations a second (%d in %.2f s)", r.Rate, r.Operations, r.Seconds)},
		{"longest gap", ms(r.LongestGap) + " between two answers"},
		{"read back", fmt.Sprintf("%d of the %d written under %s", r.ReadBack, r.Written, r.Prefix)},
	})
	fmt.Println()
	l := r.Latency
	printTable([][]string{
		{"LATENCY", "MIN", "MEDIAN", "90%", "99%", "99.9%", "MAX"},
		{"of a call", ms(l.Min), ms(l.P50), ms(l.P90), ms(l.P99), ms(l.P999), ms(l.Max)},
	})
}
