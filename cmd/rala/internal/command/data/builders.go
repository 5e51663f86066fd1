package data

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

// operationsFunc turns a command's arguments into the operations to write.
type operationsFunc func(ctx context.Context, args []string) ([]api.Operation, error)

// writeCommand makes a command that applies the operations that its arguments stand for.
func (c *commands) writeCommand(use, summary string, minArgs, maxArgs int, build operationsFunc) *cobra.Command {
	command := c.Command(use, summary, minArgs, maxArgs, func(ctx context.Context, args []string) error {
		operations, err := build(ctx, args)
		if err != nil {
			return err
		}
		return c.write(ctx, api.Batch{Operations: operations, Receipt: c.receipt != ""})
	})
	command.Flags().StringVar(&c.receipt, "receipt", "", "write a receipt to this `file`, which proves the write offline")
	return command
}

func (c *commands) write(ctx context.Context, batch api.Batch) error {
	// Report a bad batch even if no node is running.
	if _, _, err := batch.Encode(); err != nil {
		return err
	}
	t, err := c.FindTarget(ctx)
	if err != nil {
		return err
	}
	written, err := objects.Write(ctx, t, batch, c.receipt)
	if err != nil {
		return err
	}
	return cli.ShowJSON(c.Globals, written.Certified)
}

// readCommand makes a command that reads. --timeout holds for each page.
func (c *commands) readCommand(use, summary string, minArgs, maxArgs int, run cli.RunOnline) *cobra.Command {
	command := c.Streaming(use, summary, minArgs, maxArgs, run)
	command.Flags().Var(&c.level, "consistency",
		"local (needs no quorum), quorum (sees every acknowledged write) or audited (a stale answer leaves a proof)")
	command.Flags().StringVar(&c.receipt, "receipt", "", "write a receipt to this `file`, for the writes that the answer comes from")
	return command
}

// consistency is a read level as a flag.
type consistency api.Consistency

func (c *consistency) String() string { return string(*c) }
func (c *consistency) Type() string   { return "level" }

func (c *consistency) Set(text string) error {
	if !slices.Contains([]api.Consistency{api.Local, api.Quorum, api.Audited}, api.Consistency(text)) {
		return errors.New("it must be local, quorum or audited")
	}
	*c = consistency(text)
	return nil
}

func (c *commands) reader(t target.Target) objects.Reader {
	return objects.Reader{Target: t, Consistency: api.Consistency(c.level), ReceiptPath: c.receipt, Attribution: c.writers}
}

// withWriters adds --writers to a command that reads many things, where finding their writers has a cost.
func (c *commands) withWriters(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&c.writers, "writers", false, "also say who wrote each, and when by the writer's clock")
	return command
}

// cellFormatter is for a key or an element. Before more columns it is escaped, lest a tab in it pass for another writer's.
func (c *commands) cellFormatter() func(api.Bytes) string {
	if c.writers {
		return func(data api.Bytes) string { return terminal.Printable(string(data)) }
	}
	return terminal.StdoutFormatter()
}

// writerColumns ends a line of plain output.
func (c *commands) writerColumns(by api.Attribution) string {
	if !c.writers {
		return ""
	}
	return terminal.AttributionColumns(by)
}
