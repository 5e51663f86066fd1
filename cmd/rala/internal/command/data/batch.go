package data

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

func (c *commands) applyCommand() *cobra.Command {
	run := func(ctx context.Context, args []string) ([]api.Operation, error) {
		return files.Read(ctx, cli.FileOrStandardStream(args), input.ReadBatch)
	}
	command := c.writeCommand("apply [FILE]", "Write a batch to any objects, all or none", 0, 1, run)
	return cli.WithHelp(command, `FILE, or else standard input, is a JSON list or JSON Lines of:

  {"op": "kv.put", "key": "k", "value": "v"}
  {"op": "kv.del", "key": "k"}
  {"op": "set.add", "name": "s", "value": "element"}
  {"op": "set.remove", "name": "s", "value": "element"}
  {"op": "counter.add", "name": "c", "number": -1}
  {"op": "max.put", "name": "m", "number": 7}`)
}

var readsByWord = map[string]func(string) api.Read{
	"kv": api.Get, "prefix": api.List, "set": api.SetList, "counter": api.CounterGet, "max": api.MaxGet,
}

func (c *commands) snapshotCommand() *cobra.Command {
	command := c.readCommand("snapshot OBJECT...", "Read several objects as they stood at one moment", 1, cli.Unlimited, c.printSnapshot)
	return cli.WithHelp(c.withWriters(command), "An OBJECT is kv:KEY, prefix:PREFIX, set:NAME, counter:NAME or max:NAME.")
}

func (c *commands) printSnapshot(ctx context.Context, t target.Target, args []string) error {
	var reads []api.Read
	for _, arg := range args {
		word, name, found := strings.Cut(arg, ":")
		if !found || readsByWord[word] == nil {
			return exit.BadUsage(fmt.Errorf("%q is not kv:KEY, prefix:PREFIX, set:NAME, counter:NAME or max:NAME", arg))
		}
		reads = append(reads, readsByWord[word](name))
	}
	snapshot, err := c.reader(t).ReadWhole(ctx, reads...)
	if err != nil {
		return err
	}
	return cli.Show(c.Globals, snapshot, func() {
		var rows [][]string
		for i, answer := range snapshot.Answers {
			rows = append(rows, c.describeAnswer(args[i], answer)...)
		}
		terminal.PrintTable(rows)
	})
}

func (c *commands) describeAnswer(object string, a api.Answer) (rows [][]string) {
	row := func(name, value string, by api.Attribution) []string {
		if c.writers {
			return []string{name, value, terminal.Writer(by), terminal.Time(by)}
		}
		return []string{name, value}
	}
	for i, element := range a.Elements {
		rows = append(rows, row(object, string(element), objects.AttributionAt(a, i)))
	}
	for _, item := range a.Items {
		rows = append(rows, row("kv:"+string(item.Key), string(item.Value), item.Attribution))
	}
	switch {
	case len(rows) > 0:
		return rows
	case a.Number != nil:
		return [][]string{row(object, a.Number.String(), a.Attribution)}
	case a.Value != nil:
		return [][]string{row(object, string(a.Value), a.Attribution)}
	}
	return [][]string{row(object, "(none)", a.Attribution)}
}
