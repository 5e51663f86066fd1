package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// The systems.
const (
	rala     = "rala"
	etcd     = "etcd"
	cometBFT = "cometbft"
)

type options struct {
	only, systems map[string]bool
	rounds        int
	duration      time.Duration
	history       uint64
	rala, chart   string
	dir, profiles string
	json          bool
}

func parseOptions(args []string) (o options, err error) {
	var measureNames []string
	for _, m := range measures {
		measureNames = append(measureNames, m.name)
	}
	systemNames := []string{rala, etcd, cometBFT}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	only := flags.String("only", strings.Join(measureNames, ","), "the `measures` to take")
	systems := flags.String("systems", strings.Join(systemNames, ","), "the `systems` to run")
	flags.IntVar(&o.rounds, "rounds", 5, "how often to take each measure, each time on fresh stores")
	flags.DurationVar(&o.duration, "duration", 5*time.Second, "how long each load lasts")
	flags.Uint64Var(&o.history, "history", 200_000, "the `operations` that catch-up writes, and from which history grows tenfold")
	flags.StringVar(&o.chart, "chart", "ratios.svg", "draw the results against the targets in this `file`; empty for none")
	flags.StringVar(&o.rala, "rala", "", "run the replicas from this `binary`, and build none; the client is always this program's")
	flags.StringVar(&o.dir, "dir", os.TempDir(), "the stores go under this `directory`, which should be on a real disk")
	flags.StringVar(&o.profiles, "profiles", "", "save CPU profiles of Rala's replicas and of the load in this `directory`")
	flags.BoolVar(&o.json, "json", false, "print one JSON document")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if flags.NArg() > 0 {
		return o, fmt.Errorf("%q is no flag; see -help", flags.Arg(0))
	}
	if o.rounds < 1 || o.duration < 100*time.Millisecond || o.history < 100 {
		return o, errors.New("the least values are -rounds 1, -duration 100ms and -history 100")
	}
	o.only, err = choose("measure", *only, measureNames)
	if err != nil {
		return o, err
	}
	o.systems, err = choose("system", *systems, systemNames)
	if err != nil {
		return o, err
	}
	if o.rala != "" {
		o.rala, err = exec.LookPath(o.rala)
		if err != nil {
			return o, err
		}
	}
	if o.profiles != "" {
		if err := os.MkdirAll(o.profiles, 0o777); err != nil {
			return o, err
		}
	}
	o.dir, err = filepath.Abs(o.dir)
	return o, err
}

// choose parses a comma-separated list of names, each of which must be known.
func choose(kind, list string, known []string) (map[string]bool, error) {
	chosen := map[string]bool{}
	for name := range strings.SplitSeq(list, ",") {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%q is no %s; they are %s", name, kind, strings.Join(known, ", "))
		}
		chosen[name] = true
	}
	return chosen, nil
}
