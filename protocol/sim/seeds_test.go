package sim

import (
	"flag"
	"fmt"
	"maps"
	"runtime"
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

// mustReach is what would make the checks empty if no seed came to it.
var mustReach = []string{
	"progress", "no quorum", "linearizability checked", "adoption", "administrators' change", "concurrent changes",
	"fork", "fork proved", "equivocation", "omission", "forgery", "eviction", "promotion", "stolen key", "receipt after a change",
	"equivocate", "omit", "forge", "stale", "silent", "garbage", "two-faced", "twins", "two chains", "chatterbox", "forger",
	"crash on a full disk",
}

var boundaries = []string{"before writing", "between writing and syncing", "before evolving", "after evolving", "before signing", "before sending"}

func guarded(seed uint64, trace func(string)) (reached coverage, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			stack := make([]byte, 8<<10)
			err = fmt.Errorf("panic: %v\n%s", cause, stack[:runtime.Stack(stack, false)])
		}
	}()
	return runSeed(seed, trace)
}

func TestSeeds(t *testing.T) {
	if *oneSeed >= 0 {
		if _, err := guarded(uint64(*oneSeed), func(line string) { fmt.Println(line) }); err != nil {
			t.Fatal(err)
		}
		return
	}
	count := *seeds
	if testing.Short() {
		count = 40
	}
	var taken, failures atomic.Uint64
	var mu sync.Mutex
	var workers sync.WaitGroup
	total := coverage{}
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for n := taken.Add(1); n <= count && failures.Load() < 3; n = taken.Add(1) {
				seed := *firstSeed + n - 1
				reached, err := guarded(seed, nil)
				if err != nil {
					failures.Add(1)
					t.Errorf("%v\nreplay: go test ./protocol/sim -run TestSeeds -seed %d", err, seed)
				}
				mu.Lock()
				for situation := range reached {
					total[situation]++
				}
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	for _, situation := range slices.Sorted(maps.Keys(total)) {
		t.Logf("%7d of %d seeds: %s", total[situation], count, situation)
	}
	wanted := slices.Clone(mustReach)
	for _, boundary := range boundaries {
		wanted = append(wanted, "crash "+boundary)
	}
	for _, situation := range wanted {
		if total[situation] == 0 && count >= 1000 && !t.Failed() {
			t.Errorf("no seed reached: %s", situation)
		}
	}
}

func TestASeedReplaysExactly(t *testing.T) {
	for seed := range uint64(25) {
		var traces [2][]string
		for i := range traces {
			if _, err := guarded(seed, func(line string) { traces[i] = append(traces[i], line) }); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(traces[0], traces[1]) {
			t.Errorf("seed %d ran in two ways", seed)
		}
	}
}
