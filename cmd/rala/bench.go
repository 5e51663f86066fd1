package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	maxBenchCallers = 10_000
	maxBenchBytes   = 1 << 30 // in all the calls under way
	// benchKeyBytes is the prefix and the key, with room for the name of a set.
	benchKeyBytes = 64
)

type benchFlags struct {
	operation                  string
	callers, batch, valueBytes int
	keys                       uint64
	duration                   time.Duration
	dialFlags
}

func (c *cli) benchCommand() *cobra.Command {
	var f benchFlags
	command := longCommand("bench", "Load a running network, and print its throughput and latency", 0, 0, func(ctx context.Context, _ []string) error {
		if err := f.check(); err != nil {
			return usageError{err}
		}
		return c.bench(ctx, f)
	})
	flags := command.Flags()
	flags.StringVar(&f.operation, "operation", "put", "put, get, or add to a set")
	flags.IntVar(&f.callers, "callers", 64, "how many calls are under way at once")
	flags.IntVar(&f.batch, "batch", 1, "how many operations go in each call")
	flags.DurationVar(&f.duration, "duration", 10*time.Second, "how long the load lasts")
	flags.IntVar(&f.valueBytes, "value-size", 256, "the `bytes` in each value")
	flags.Uint64Var(&f.keys, "keys", 1000, "how many keys to write first, for gets to read")
	f.addTo(command)
	return explained(command, `What it writes stays in every replica's history for ever, so load a devnet or a network made for
the purpose. Each run writes under a new prefix, bench/XXXXXXXX/, and reads a sample back. Gets are
quorum reads, and each answer is checked. The first call that fails, or outlasts --timeout, ends the run.`)
}

func (f benchFlags) check() error {
	switch callBytes := int64(f.batch) * int64(f.valueBytes+benchKeyBytes); {
	case !slices.Contains([]string{"put", "get", "add"}, f.operation):
		return fmt.Errorf("--operation must be put, get or add, not %q", f.operation)
	case f.callers < 1 || f.callers > maxBenchCallers:
		return fmt.Errorf("--callers must be from 1 to %d", maxBenchCallers)
	case f.batch < 1 || f.batch > protocol.MaxOperations:
		return fmt.Errorf("--batch must be from 1 to %d", protocol.MaxOperations)
	case f.valueBytes < 0 || f.valueBytes > object.MaxElementBytes:
		return fmt.Errorf("--value-size must be from 0 to %d", object.MaxElementBytes)
	case f.duration <= 0 || f.keys == 0:
		return errors.New("--duration and --keys must be above zero")
	case callBytes > protocol.MaxBatchBytes:
		return errors.New("--batch times --value-size is too large: the limit is 4 MiB, keys included")
	case callBytes*int64(f.callers) > maxBenchBytes:
		return errors.New("--callers times --batch times --value-size is too large: the limit is 1 GiB")
	}
	return f.dialFlags.check()
}

func (c *cli) bench(ctx context.Context, f benchFlags) error {
	client, err := c.benchClient(ctx, f.dialFlags, f.callers)
	if err != nil {
		return err
	}
	defer client.Close()
	data := load.Data{Prefix: "bench/" + strings.ToLower(rand.Text()[:8]) + "/", Seed: uint64(time.Now().UnixNano()), ValueBytes: f.valueBytes, Batch: f.batch}
	store := load.Objects{Client: client}
	if f.operation == "add" {
		store.Set = data.Prefix + "set"
	}
	fmt.Fprintf(os.Stderr, "Writing under %s. What is written stays in the network's history for ever.\n", data.Prefix)
	report, err := f.run(ctx, data, patient{store, c.timeout})
	switch {
	case errors.Is(err, load.ErrWrong):
		return failure{exitNo, err, "unless something else writes under " + data.Prefix + ", the node or the network is at fault; see `rala proof list`."}
	case errors.Is(err, api.ErrOverloaded):
		return failure{exitUnavailable, err, "use fewer --callers, or a smaller --batch."}
	case err != nil:
		return err
	}
	return show(c, report, report.print)
}

func (f benchFlags) run(ctx context.Context, data load.Data, store load.Store) (r benchReport, err error) {
	call := data.Writes(store)
	if f.operation == "get" {
		if err := data.Fill(ctx, store, f.keys); err != nil {
			return r, fmt.Errorf("cannot write the keys to read: %w", err)
		}
		call = data.Reads(store, f.keys)
	}
	result, err := load.Plan{Callers: f.callers, Duration: f.duration}.Run(ctx, call)
	if err != nil {
		return r, fmt.Errorf("a call failed after %d had succeeded: %w", result.Calls, err)
	}
	r = newBenchReport(f, data.Prefix, result)
	if r.ReadBack, err = data.ReadBack(ctx, store, r.Written); err != nil {
		return r, fmt.Errorf("cannot read back what was written: %w", err)
	}
	return r, nil
}

// patient gives each request --timeout.
type patient struct {
	store   load.Store
	timeout time.Duration
}

func (p patient) Write(ctx context.Context, pairs []load.Pair) error {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	return p.store.Write(ctx, pairs)
}

func (p patient) Check(ctx context.Context, pairs []load.Pair) error {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	return p.store.Check(ctx, pairs)
}
