// Command rala runs and operates Rala nodes.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
)

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	root := newRoot()
	root.SetArgs(withDashedArguments(root, os.Args[1:]))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	if ctx.Err() != nil {
		f, _ := errors.AsType[failure](err)
		err = failure{exitInterrupted, errors.New("interrupted"), f.hint}
	}
	return report(os.Stderr, command, err)
}

// cli is the flags that every command takes.
type cli struct {
	dir       string
	api       string
	json      bool
	timeout   time.Duration
	token, ca string

	level   consistency // of those that read
	receipt string      // of those that read or write
}

func newRoot() *cobra.Command {
	c := &cli{level: consistency(api.Quorum)}
	root := explained(group("rala", "A replicated store that proves it when a replica lies, and replaces the liar"), overview)
	addSection(root, "Try it", c.demoCommand(), c.devnetCommand())
	addSection(root, "Read and write", c.kvCommand(), c.setCommand(), c.counterCommand(), c.maxCommand(),
		c.applyCommand(), c.snapshotCommand(), c.watchCommand(), c.exportCommand(), c.importCommand(), c.agreeCommand(), c.oneshotCommand())
	addSection(root, "Check the evidence", c.proofCommand(), c.receiptCommand(), c.auditCommand())
	addSection(root, "Run a node", c.initCommand(), c.joinCommand(), c.runCommand(), c.statusCommand(), c.doctorCommand(), c.benchCommand(), c.inviteCommand(), c.keysCommand())
	addSection(root, "Found and govern a network", c.genesisCommand(), c.adminCommand(), c.memberCommand(), c.spareCommand())
	root.AddCommand(c.versionCommand())
	addCompletion(root)
	addExamples(root)
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	root.PersistentPreRunE = func(*cobra.Command, []string) error {
		if c.timeout <= 0 {
			return usageError{fmt.Errorf("--timeout must be above zero, not %s", c.timeout)}
		}
		return nil
	}
	flags := root.PersistentFlags()
	flags.StringVar(&c.dir, "dir", "", "a node's or a devnet's `directory` (default $RALA_DIR, or ~/.local/share/rala)")
	flags.StringVar(&c.api, "api", "", "talk to the node at this `URL` instead (default $RALA_API)")
	flags.StringVar(&c.token, "token", "", "the bearer `token` of the node at --api (default $RALA_TOKEN)")
	flags.StringVar(&c.ca, "ca", "", "trust the certificates in this PEM `file` for --api (default $RALA_CA)")
	flags.BoolVar(&c.json, "json", false, "print one JSON document")
	flags.DurationVar(&c.timeout, "timeout", 10*time.Second, "give up after this long; for a list, an import or an export, on each step")
	return root
}

// group is a command that only holds others.
func group(name, summary string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: summary}
	parent.AddCommand(commands...)
	return refusingStrays(parent)
}

// refusingStrays is needed because cobra would let a mistyped command pass with status 0.
func refusingStrays(parent *cobra.Command) *cobra.Command {
	parent.Args, parent.SuggestionsMinimumDistance = cobra.ArbitraryArgs, 2
	parent.RunE = func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return command.Help()
		}
		err := fmt.Errorf("`%s` has no command %q", command.CommandPath(), args[0])
		if near := command.SuggestionsFor(args[0]); len(near) > 0 {
			return failure{exitUsage, err, "did you mean " + strings.Join(near, " or ") + "?"}
		}
		return usageError{err}
	}
	return parent
}

// unlimited is a number of arguments.
const unlimited = -1

// command makes a command that takes from least to most arguments, and runs under --timeout.
func (c *cli) command(use, summary string, least, most int, run func(ctx context.Context, args []string) error) *cobra.Command {
	return longCommand(use, summary, least, most, func(ctx context.Context, args []string) error {
		ctx, cancel := context.WithTimeout(ctx, c.timeout)
		defer cancel()
		return run(ctx, args)
	})
}

// longCommand makes a command that may run until it is interrupted.
func longCommand(use, summary string, least, most int, run func(ctx context.Context, args []string) error) *cobra.Command {
	count := func(command *cobra.Command, args []string) error {
		if len(args) < least || most != unlimited && len(args) > most {
			return usageError{fmt.Errorf("wrong number of arguments; the usage is `%s %s`", command.Parent().CommandPath(), use)}
		}
		return nil
	}
	return &cobra.Command{Use: use, Short: summary, Args: count, RunE: func(command *cobra.Command, args []string) error {
		return run(command.Context(), args)
	}}
}

func (c *cli) directory() (string, error) {
	if dir := cmp.Or(c.dir, os.Getenv("RALA_DIR")); dir != "" {
		return dir, nil
	}
	if data := os.Getenv("XDG_DATA_HOME"); data != "" {
		return filepath.Join(data, "rala"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", failure{exitUsage, fmt.Errorf("there is no default directory: %w", err), "name one with --dir."}
	}
	return filepath.Join(home, ".local", "share", "rala"), nil
}
