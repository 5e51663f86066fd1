package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
)

// Run is the body of a command.
type Run func(ctx context.Context, args []string) error

// RunOnline is the body of a command that talks to a running node.
type RunOnline func(ctx context.Context, t target.Target, args []string) error

// Group makes a command that only holds subcommands.
func Group(name, summary string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: summary}
	parent.AddCommand(commands...)
	return RejectUnknownSubcommands(parent)
}

// RejectUnknownSubcommands makes a mistyped subcommand an error. Cobra alone would print the help and exit with 0.
func RejectUnknownSubcommands(parent *cobra.Command) *cobra.Command {
	parent.Args, parent.SuggestionsMinimumDistance = cobra.ArbitraryArgs, 2
	parent.RunE = func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return command.Help()
		}
		err := fmt.Errorf("`%s` has no command %q", command.CommandPath(), args[0])
		if near := command.SuggestionsFor(args[0]); len(near) > 0 {
			return exit.Fail(exit.Usage, err, "did you mean "+strings.Join(near, " or ")+"?")
		}
		return exit.BadUsage(err)
	}
	return parent
}

// Unlimited as maxArgs allows any number of arguments.
const Unlimited = -1

// Command makes a command that runs under --timeout.
func (c *Globals) Command(use, summary string, minArgs, maxArgs int, run Run) *cobra.Command {
	return LongCommand(use, summary, minArgs, maxArgs, func(ctx context.Context, args []string) error {
		ctx, cancel := context.WithTimeout(ctx, c.Timeout)
		defer cancel()
		return run(ctx, args)
	})
}

// LongCommand makes a command that may run until it is interrupted.
func LongCommand(use, summary string, minArgs, maxArgs int, run Run) *cobra.Command {
	checkCount := func(command *cobra.Command, args []string) error {
		if len(args) < minArgs || maxArgs != Unlimited && len(args) > maxArgs {
			return exit.BadUsage(fmt.Errorf("wrong number of arguments; the usage is `%s %s`", command.Parent().CommandPath(), use))
		}
		return nil
	}
	return &cobra.Command{Use: use, Short: summary, Args: checkCount, RunE: func(command *cobra.Command, args []string) error {
		return run(command.Context(), args)
	}}
}

// Online makes a command that talks to a running node, under --timeout.
func (c *Globals) Online(use, summary string, minArgs, maxArgs int, run RunOnline) *cobra.Command {
	return c.Command(use, summary, minArgs, maxArgs, c.withTarget(run))
}

// Streaming is like Online, but --timeout applies to each request and not to the whole command.
func (c *Globals) Streaming(use, summary string, minArgs, maxArgs int, run RunOnline) *cobra.Command {
	return LongCommand(use, summary, minArgs, maxArgs, c.withTarget(run))
}

func (c *Globals) withTarget(run RunOnline) Run {
	return func(ctx context.Context, args []string) error {
		t, err := c.FindTarget(ctx)
		if err != nil {
			return err
		}
		return run(ctx, t, args)
	}
}

// WithHelp adds paragraphs under a command's summary. An indented one keeps its layout in the generated reference.
func WithHelp(command *cobra.Command, paragraphs string) *cobra.Command {
	command.Long = command.Short + ".\n\n" + paragraphs
	return command
}
