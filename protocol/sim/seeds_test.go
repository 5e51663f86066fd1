package sim

import (
	"flag"
	"fmt"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

var (
	seeds     = flag.Uint64("seeds", 1000, "how many seeds to run")
	firstSeed = flag.Uint64("first", 0, "the first of them")
	oneSeed   = flag.Int64("seed", -1, "replay this seed alone, with a trace")
)

const (
	// enoughSeeds is how many it takes for their coverage to be judged.
	enoughSeeds = 1000
	// minProgressPercent of the seeds must end with a quorum. The others are excused from progress, and show less.
	minProgressPercent = 85
)

// mustReach is the situations without which some check would be empty. Each adversary and each step is one too.
var mustReach = []string{
	"progress", "no quorum", "quorum came back", "long run", "blackout", "crash on a full disk",
	"linearizability checked", "two thirds held against liars", "write done by another's certificate", "receipt after a change",
	"cancelled add", "cancelled put", "cancelled read", "administrators' change", "concurrent changes",
	"fork", "fork proved", "equivocation", "omission", "forgery", "eviction", "promotion", "stolen key", "forger", "refusal",
	"cap on open operations", "cap on queued bytes", "cap on entries in a message", "cap on entries asked for", "cap on entries in a reply",
	"cap on certificates in a page", "cap on certificates in a proposal", "cap on certificates in a reply",
}

var (
	mustReachInVersion1 = []string{"release 1", "backlogs", "statement in outline", "certificate in pieces"}
	mustReachInVersion2 = []string{
		"presented grant", "rogue writer", "cutter", "revocation", "revocation by eviction", "several cuts", "cut for a branch",
		"write held by a cut", "void write", "denied at once", "write denied while it waited", "write overtaken", "motion overtaken",
		"succession", "racing successions", "stranger turned away", "revoked reader turned away",
	}
)

// steps is where the power can fail.
var steps = []string{"before writing", "between writing and syncing", "before evolving", "after evolving", "before signing", "before sending"}

// runSeed turns a panic into a failure, so that its seed is printed.
func runSeed(seed uint64, version int, trace func(string)) (w *world, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	w = newSeededWorld(seed, version, trace)
	return w, w.play()
}

// tally sums up the runs that passed.
type tally struct {
	mu         sync.Mutex
	reached    map[string]int
	operations []int // in each run
}

func (t *tally) add(w *world) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.operations = append(t.operations, len(w.truth.operations))
	for situation, reached := range w.reached {
		if reached {
			t.reached[situation]++
		}
	}
}

func TestSeeds(t *testing.T) { runSeeds(t, 1, slices.Concat(mustReach, mustReachInVersion1)) }

func TestSeedsOfVersion2(t *testing.T) { runSeeds(t, 2, slices.Concat(mustReach, mustReachInVersion2)) }

func runSeeds(t *testing.T, version int, wanted []string) {
	if *oneSeed >= 0 {
		if _, err := runSeed(uint64(*oneSeed), version, func(line string) { fmt.Println(line) }); err != nil {
			t.Fatal(err)
		}
		return
	}
	count := *seeds
	if testing.Short() {
		count = 40
	}
	// Runs are small and leave much garbage, so collecting less often saves time.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	var taken atomic.Uint64
	var workers sync.WaitGroup
	total := &tally{reached: map[string]int{}}
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for n := taken.Add(1); n <= count && !t.Failed(); n = taken.Add(1) {
				seed := *firstSeed + n - 1
				if w, err := runSeed(seed, version, nil); err != nil {
					t.Errorf("%v\nreplay: go test ./protocol/sim -run '%s$' -seed %d", err, t.Name(), seed)
				} else {
					total.add(w)
				}
			}
		})
	}
	workers.Wait()
	if t.Failed() || count == 0 {
		return
	}
	total.log(t)
	if count >= enoughSeeds {
		total.checkCoverage(t, wanted)
	}
}

func (t *tally) log(test *testing.T) {
	runs := len(t.operations)
	for _, situation := range slices.Sorted(maps.Keys(t.reached)) {
		test.Logf("%7d of %d seeds: %s", t.reached[situation], runs, situation)
	}
	slices.Sort(t.operations)
	test.Logf("operations in a run: median %d, 99th percentile %d, most %d", t.operations[runs/2], t.operations[runs*99/100], t.operations[runs-1])
}

func (t *tally) checkCoverage(test *testing.T, wanted []string) {
	for _, step := range steps {
		wanted = append(wanted, "crash "+step)
	}
	for _, a := range adversaries {
		wanted = append(wanted, a.name)
	}
	for _, f := range floods {
		wanted = append(wanted, f.name)
	}
	for _, situation := range wanted {
		if t.reached[situation] == 0 {
			test.Errorf("no seed reached: %s", situation)
		}
	}
	if percent := 100 * t.reached["progress"] / len(t.operations); percent < minProgressPercent {
		test.Errorf("only %d %% of the seeds made progress, and %d %% must", percent, minProgressPercent)
	}
}

func TestASeedReplaysExactly(t *testing.T) {
	for seed := range uint64(25) {
		var traces [2][]string
		for i := range traces {
			if _, err := runSeed(seed, 1+int(seed%2), func(line string) { traces[i] = append(traces[i], line) }); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(traces[0], traces[1]) {
			t.Errorf("seed %d ran in two ways", seed)
		}
	}
}
