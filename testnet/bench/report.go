package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"text/tabwriter"
)

type report struct {
	Machine string    `json:"machine"`
	Rounds  int       `json:"rounds"`
	Seconds float64   `json:"seconds"` // of each load
	History uint64    `json:"history"`
	Targets []verdict `json:"targets"`
	results
}

func newReport(o options, r *results) report {
	whole := report{Machine: describeMachine(), Rounds: o.rounds, Seconds: o.duration.Seconds(), History: o.history, Targets: []verdict{}}
	whole.results = results{append([]figure{}, r.Figures...), append([]failure{}, r.Failures...), append([]failure{}, r.Skipped...)}
	// Group the figures by name, in the order of first appearance, so that the systems are listed side by side.
	first := func(f figure) int {
		return slices.IndexFunc(r.Figures, func(g figure) bool { return g.Measure == f.Measure && g.Name == f.Name })
	}
	slices.SortStableFunc(whole.Figures, func(a, b figure) int { return cmp.Compare(first(a), first(b)) })
	for _, t := range targets(o.history) {
		if v, judged := r.judge(t); judged {
			whole.Targets = append(whole.Targets, v)
		}
	}
	return whole
}

func describeMachine() string {
	model := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo")
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
		model = string(match[1])
	}
	return fmt.Sprintf("%d cores of %s, %s", runtime.NumCPU(), model, runtime.Version())
}

func (r report) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func (r report) writeText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s; rounds: %d; each load: %g s\n", r.Machine, r.Rounds, r.Seconds)
	for i, f := range r.Figures {
		if i == 0 || f.Measure != r.Figures[i-1].Measure {
			fmt.Fprintf(table, "\n%s\tSYSTEM\tMEDIAN\tRANGE\tROUNDS\n", f.Measure)
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%d\n", f.Name, f.systemLabel(), f.median(), f.rangeText(), len(f.Values))
	}
	if len(r.Targets) > 0 {
		fmt.Fprint(table, "\ntargets\tRALA\tBASELINE\tRESULT\tRANGE\tTARGET\tOUTCOME\n")
	}
	for _, v := range r.Targets {
		result, rangeText := "-", "-"
		if v.Outcome != failed {
			result, rangeText = withUnit(v.Result.Median, v.Unit), v.Result.rangeText()
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%s\t%s\t%s\n", v.Title, v.Rala.median(), v.Baseline.median(), result, rangeText, v.boundText(), v.Outcome)
	}
	for _, f := range slices.Concat(r.Skipped, r.Failures) {
		fmt.Fprintf(table, "\nround %d, %s, has no result: %s\n", f.Round, f.source, f.Error)
	}
	return table.Flush()
}

func (f *figure) median() string {
	if f == nil {
		return "-"
	}
	return withUnit(f.Median, f.Unit)
}

func (s spread) rangeText() string { return formatNumber(s.Least) + "–" + formatNumber(s.Most) }

func (v verdict) boundText() string {
	if v.AtLeast {
		return fmt.Sprint("≥ ", v.Bound)
	}
	return fmt.Sprint("≤ ", v.Bound)
}

func withUnit(value float64, unit string) string {
	if unit == times || unit == "" {
		return formatNumber(value) + unit
	}
	return formatNumber(value) + " " + unit
}

// formatNumber keeps three significant digits, or all the digits before the point, and separates thousands.
func formatNumber(value float64) string {
	if value == 0 {
		return "0"
	}
	text := strconv.FormatFloat(value, 'f', max(2-int(math.Floor(math.Log10(value))), 0), 64)
	for i := len(text) - 3; value >= 1000 && i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}
