package benchmark

import (
	"time"

	"github.com/rala-project/rala/internal/load"
)

// Report is the result of a run. Its JSON is the output of `rala bench --json`.
type Report struct {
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

func newReport(o Options, prefix string, result *load.Result) Report {
	r := Report{
		Operation: o.Operation, Client: "http", Callers: o.Callers, Batch: o.Batch, ValueBytes: o.ValueBytes, Prefix: prefix,
		Operations: result.Calls * uint64(o.Batch), Seconds: result.Elapsed.Seconds(),
	}
	if o.Libp2p {
		r.Client = "libp2p"
	}
	r.Written = r.Operations
	if o.Operation == "get" {
		r.Written = o.Keys
	}
	inMilliseconds := func(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
	at := func(share float64) float64 { return inMilliseconds(result.Latency.Quantile(share)) }
	l := &r.Latency
	l.Min, l.P50, l.P90, l.P99, l.P999, l.Max = at(0), at(0.5), at(0.9), at(0.99), at(0.999), at(1)
	r.Rate, r.LongestGap = float64(r.Operations)/r.Seconds, inMilliseconds(result.LongestGap)
	return r
}
