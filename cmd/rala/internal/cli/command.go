package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
)

// Group is a command that only holds others.
func Group(name, summary string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: summary}
	parent.AddCommand(commands...)
	return RefusingStrays(parent)
}

// RefusingStrays is needed because cobra would let a mistyped command pass with status 0.
func RefusingStrays(parent *cobra.Command) *cobra.Command {
	parent.Args, parent.SuggestionsMinimumDistance = cobra.ArbitraryArgs, 2
	parent.RunE = func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return command.Help()
		}
		err := fmt.Errorf("`%s` has no command %q", command.CommandPath(), args[0])
		if near := command.SuggestionsFor(args[0]); len(near) > 0 {
			return exit.Fail(exit.Usage, err, "did you mean "+strings.Join(near, " or ")+"?")
		}
		return exit.Misuse(err)
	}
	return parent
}

// Unlimited is a number of arguments.
const Unlimited = -1

// Command makes a command that takes from least to most arguments, and runs under --timeout.
func (c *Globals) Command(use, summary string, least, most int, run func(ctx context.Context, args []string) error) *cobra.Command {
	return LongCommand(use, summary, least, most, func(ctx context.Context, args []string) error {
		ctx, cancel := context.WithTimeout(ctx, c.Timeout)
		defer cancel()
		return run(ctx, args)
	})
}

// LongCommand makes a command that may run until it is interrupted.
func LongCommand(use, summary string, least, most int, run func(ctx context.Context, args []string) error) *cobra.Command {
	count := func(command *cobra.Command, args []string) error {
		if len(args) < least || most != Unlimited && len(args) > most {
			return exit.Misuse(fmt.Errorf("wrong number of arguments; the usage is `%s %s`", command.Parent().CommandPath(), use))
		}
		return nil
	}
	return &cobra.Command{Use: use, Short: summary, Args: count, RunE: func(command *cobra.Command, args []string) error {
		return run(command.Context(), args)
	}}
}

// Online makes a command that talks to a running node.
func (c *Globals) Online(use, summary string, least, most int, run func(context.Context, target.Target, []string) error) *cobra.Command {
	return c.Command(use, summary, least, most, c.withTarget(run))
}

// Streaming is online for a command of any length, in which --timeout holds for each step.
func (c *Globals) Streaming(use, summary string, least, most int, run func(context.Context, target.Target, []string) error) *cobra.Command {
	return LongCommand(use, summary, least, most, c.withTarget(run))
}

func (c *Globals) withTarget(run func(context.Context, target.Target, []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		t, err := c.FindTarget(ctx)
		if err != nil {
			return err
		}
		return run(ctx, t, args)
	}
}

// Explained puts paragraphs under a command's summary. An indented one keeps its layout in the reference.
func Explained(command *cobra.Command, paragraphs string) *cobra.Command {
	command.Long = command.Short + ".\n\n" + paragraphs
	return command
}
