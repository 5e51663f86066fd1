package main

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

func (r *results) addRounds(from source, name string, values ...float64) {
	for i, value := range values {
		r.add(from, i+1, []reading{{name, value, "op/s"}}, nil)
	}
}

func sampleResults() *results {
	r := new(results)
	r.addRounds(source{"puts", rala, ""}, "put rate", 30_000, 50_000, 36_000)
	r.addRounds(source{"puts", etcd, "slow"}, "put rate", 5000, 5000, 5000)
	r.addRounds(source{"puts", etcd, "fast"}, "put rate", 10_000, 10_000, 9000)
	r.addRounds(source{"gap", rala, "long"}, "longest gap", 90, 110)
	r.addRounds(source{"gap", rala, "short"}, "longest gap", 10, 10)
	r.addRounds(source{"gap", etcd, ""}, "longest gap", 1000, 1000)
	return r
}

func TestRalaAtItsWorstMeetsTheBaselineAtItsBest(t *testing.T) {
	verdicts := newReport(options{}, sampleResults()).Targets
	if len(verdicts) != 2 {
		t.Fatalf("there are verdicts on what was not run: %+v", verdicts)
	}
	if v := verdicts[0]; v.Result != (spread{3.6, 3, 5}) || v.Outcome != missed || v.position(v.Result.Median) >= targetLine {
		t.Errorf("puts: %+v", v)
	}
	if v := verdicts[1]; v.Result != (spread{0.1, 0.09, 0.11}) || v.Outcome != met || v.position(v.Result.Least) <= targetLine {
		t.Errorf("gap: %+v", v)
	}
}

func TestAFailedTrialMeetsNoTargetAndASkippedOneFailsNone(t *testing.T) {
	r := sampleResults()
	r.add(source{"gap", rala, "short"}, 3, nil, errors.New("a write was lost"))
	r.add(source{"puts", etcd, "other"}, 1, nil, errSkipped)
	if v := newReport(options{}, r).Targets; v[0].Outcome != missed || v[1].Outcome != failed {
		t.Errorf("%+v", v)
	}
}

func TestTheReportInEachForm(t *testing.T) {
	results := sampleResults()
	results.add(source{"clients", rala, ""}, 1, nil, errors.New("no quorum"))
	r := newReport(options{}, results)
	var text, document strings.Builder
	if err := errors.Join(r.writeText(&text), r.writeJSON(&document)); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`(?s)against etcd +36,000 op/s +10,000 op/s +3.60× +3.00–5.00 +≥ 4 +missed.*no quorum`).MatchString(text.String()) {
		t.Error(text.String())
	}
	var read report
	if err := json.Unmarshal([]byte(document.String()), &read); err != nil || read.Targets[0].Baseline.Variant != "fast" {
		t.Error(err, document.String())
	}
	var chart struct {
		Labels []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(r.chart()), &chart); err != nil || !strings.Contains(strings.Join(chart.Labels, "|"), "|3.60×|≥ 4 missed|") {
		t.Error(err, chart)
	}
}

func TestNumbersKeepThreeDigits(t *testing.T) {
	for value, want := range map[float64]string{0: "0", 0.01234: "0.0123", 1.5: "1.50", 999.4: "999", 1000: "1,000", 2e6: "2,000,000"} {
		if got := formatNumber(value); got != want {
			t.Errorf("%g is %s, not %s", value, got, want)
		}
	}
}

func TestAMeasureBringsItsBaselineAndNoMore(t *testing.T) {
	o, err := parseOptions([]string{"-only", "replace"})
	if err != nil || !o.wants(source{"gap", etcd, ""}) || o.wants(source{"gap", rala, ""}) || o.wants(source{"puts", etcd, ""}) {
		t.Error(o, err)
	}
	if _, err := parseOptions([]string{"-only", "put"}); err == nil {
		t.Error("a mistyped measure passes")
	}
}

func TestCPUTimeAndMemoryAreRead(t *testing.T) {
	var own syscall.Rusage
	for own.Utime.Nano() < int64(20*clockTick) {
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &own); err != nil {
			t.Fatal(err)
		}
	}
	got, err := cpuTime(os.Getpid())
	if want := time.Duration(own.Utime.Nano() + own.Stime.Nano()); err != nil || (got-want).Abs() > 5*clockTick {
		t.Errorf("the CPU time is %s, not %s: %v", got, want, err)
	}
	if resident, err := memoryMiB(os.Getpid(), "VmRSS"); err != nil || resident < 1 || resident > 1000 {
		t.Error(resident, err)
	}
}
