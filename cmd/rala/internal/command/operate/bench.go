package operate

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/benchmark"
	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
)

func (c *commands) benchCommand() *cobra.Command {
	var f benchmark.Options
	run := func(ctx context.Context, _ []string) error {
		if err := f.Check(); err != nil {
			return exit.BadUsage(err)
		}
		report, err := benchmark.Run(ctx, c.Locator, f)
		if err != nil {
			return err
		}
		return cli.Show(c.Globals, report, func() { printBenchReport(report) })
	}
	command := cli.LongCommand("bench", "Load a running network, and print its throughput and latency", 0, 0, run)
	flags := command.Flags()
	flags.StringVar(&f.Operation, "operation", "put", "put, get, or add to a set")
	flags.StringVar(&f.Prefix, "prefix", "bench/", "the `text` that all keys start with, for a writer that has scopes")
	flags.IntVar(&f.Callers, "callers", 64, "how many calls are under way at once")
	flags.IntVar(&f.Batch, "batch", 1, "how many operations go in each call")
	flags.DurationVar(&f.Duration, "duration", 10*time.Second, "how long the load lasts")
	flags.IntVar(&f.ValueBytes, "value-size", 256, "the `bytes` in each value")
	flags.Uint64Var(&f.Keys, "keys", 1000, "how many keys to write first, for gets to read")
	addDialFlags(command, &f.DialOptions)
	return cli.WithHelp(command, `What it writes stays in every replica's history for ever, so load a devnet or a network made for
the purpose. Each run writes under a new prefix, bench/XXXXXXXX/, and reads a sample back. Gets are
quorum reads, and each answer is checked. The first call that fails, or outlasts --timeout, ends the run.`)
}

func addDialFlags(command *cobra.Command, f *benchmark.DialOptions) {
	flags := command.Flags()
	flags.BoolVar(&f.Libp2p, "libp2p", false, "speak to the replicas as a client that checks every signature, and not to one node over HTTP")
	flags.StringVar(&f.Genesis, "genesis", "", "the network's genesis `file`, for --libp2p (default: the one in --dir)")
	flags.StringVar(&f.Key, "key", "", "for --libp2p where writers are listed, a key `file` from 'rala admin keygen'")
	flags.StringVar(&f.Grant, "grant", "", "that key's `file` from 'rala admin grant PUBLIC-KEY --output FILE', unless the network has that grant")
}

func printBenchReport(r benchmark.Report) {
	ms := func(value float64) string { return fmt.Sprintf("%.2f ms", value) }
	terminal.PrintTable([][]string{
		{"load", fmt.Sprintf("%s over %s; callers %d, batch %d, values of %d bytes", r.Operation, r.Client, r.Callers, r.Batch, r.ValueBytes)},
		{"throughput", fmt.Sprintf("%.0f operations a second (%d in %.2f s)", r.Rate, r.Operations, r.Seconds)},
		{"longest gap", ms(r.LongestGap) + " between two answers"},
		{"read back", fmt.Sprintf("%d of the %d written under %s", r.ReadBack, r.Written, r.Prefix)},
	})
	fmt.Println()
	l := r.Latency
	terminal.PrintTable([][]string{
		{"LATENCY", "MIN", "MEDIAN", "90%", "99%", "99.9%", "MAX"},
		{"of a call", ms(l.Min), ms(l.P50), ms(l.P90), ms(l.P99), ms(l.P999), ms(l.Max)},
	})
}
