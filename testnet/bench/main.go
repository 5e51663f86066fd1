// Command bench compares Rala with etcd and CometBFT on this machine, which must run Linux. docs/performance.md has
// the method.
//
// A measure, such as "puts", is a list of trials. A trial starts one system on fresh stores, loads it, reads back what
// was written, and records readings. Every measure is repeated over several rounds, and a figure is one reading across
// those rounds. A target bounds one of Rala's figures, or its ratio to a baseline's.
//
// Start at rounds.go, which lists the measures, and targets.go, which lists the targets.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	_ "github.com/rala-project/rala/testnet/bench/internal/protonames"
)

// roles are the helper processes that this program runs by starting itself again. Each takes its settings as JSON.
var roles = map[string]func(document string) error{
	etcdRole:  withJSONSettings(runEtcdMember),
	cometRole: withJSONSettings(runCometValidator),
	probeRole: withJSONSettings(runProbe),
}

func withJSONSettings[T any](run func(T) error) func(string) error {
	return func(document string) error {
		var settings T
		if err := json.Unmarshal([]byte(document), &settings); err != nil {
			return err
		}
		return run(settings)
	}
}

func main() {
	var err error
	if len(os.Args) == 3 && roles[os.Args[1]] != nil {
		err = roles[os.Args[1]](os.Args[2])
	} else {
		err = compare(os.Args[1:])
	}
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func compare(args []string) error {
	o, err := parseOptions(args)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// Catch SIGPIPE, or a closed output would kill the run and leave its stores behind.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	o.dir, err = os.MkdirTemp(o.dir, "rala-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(o.dir)
	if o.rala == "" && o.systems[rala] {
		o.rala, err = buildRala(ctx, o.dir)
		if err != nil {
			return err
		}
	}
	r := newReport(o, runRounds(ctx, o))
	if o.json {
		err = r.writeJSON(os.Stdout)
	} else {
		err = r.writeText(os.Stdout)
	}
	if o.chart != "" && len(r.Targets) > 0 && ctx.Err() == nil {
		err = errors.Join(err, os.WriteFile(o.chart, []byte(r.chart()), 0o666))
	}
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted; the figures are of the trials that had ended")
	case len(r.Failures) > 0:
		return fmt.Errorf("%d of the trials failed", len(r.Failures))
	}
	return err
}

// buildRala builds in Rala's own module, since this one has newer versions of some libraries.
func buildRala(ctx context.Context, dir string) (string, error) {
	fmt.Fprintln(os.Stderr, "building rala")
	program := filepath.Join(dir, "rala")
	build := exec.CommandContext(ctx, "go", "build", "-o", program, "./cmd/rala")
	build.Dir, build.Env = "../..", append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("cannot build rala: %w\n%shint: run this in testnet/bench, or name a binary with -rala", err, output)
	}
	return program, nil
}
