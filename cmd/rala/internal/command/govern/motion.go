package govern

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/motions"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type motionFlags struct {
	keys   []string
	output string
	force  bool
}

const forceUsage = "do not check that the newcomers answer, or that a quorum would remain"

// motionCommand makes a command that drafts and signs a motion, and then submits it or writes it to a file.
func (c *commands) motionCommand(use, summary string, minArgs, maxArgs int, draft motions.Drafter) *cobra.Command {
	var f motionFlags
	command := c.Online(use, summary, minArgs, maxArgs, func(ctx context.Context, t target.Target, args []string) error {
		motion, err := motions.Prepare(ctx, t, f.keys, func(m *protocol.Motion) error { return draft(ctx, t, m, args) })
		if err != nil {
			return err
		}
		if f.output == "" && motion.Missing() > 0 {
			has := len(motion.Signatures)
			err := fmt.Errorf("this takes the signatures of %d administrators, and has %d", has+motion.Missing(), has)
			if t.Devnet != nil && len(f.keys) == 0 && has == 0 {
				err = fmt.Errorf("%w: the devnet's own key is no longer in office", err)
			}
			return exit.Fail(exit.Usage, err,
				"give each key with --key, or write the motion to a file with --output, for `rala admin sign` and `rala admin submit`.")
		}
		if f.output == "" {
			return c.enact(ctx, t, motion, f.force)
		}
		enacted, err := t.Enact(ctx, api.Motion{File: motion.JSON(), DryRun: true, Force: f.force})
		if err != nil {
			return motions.ExplainRefusal(motion, err)
		}
		if !c.JSON && f.output != "-" {
			fmt.Fprintln(os.Stderr, motions.Describe(motion, revokedWriters(ctx, t, motion)))
		}
		if enacted.Unchanged {
			fmt.Fprintln(os.Stderr, "The network has that grant already, so to submit this motion changes nothing.")
		}
		return c.saveMotion(f.output, motion)
	})
	command.Flags().StringArrayVar(&f.keys, "key", nil, "an administrator's key `file`; may be repeated (default on a devnet: its own)")
	command.Flags().StringVarP(&f.output, "output", "o", "", "write the motion to this `file` for others to sign, and submit nothing")
	command.Flags().BoolVar(&f.force, "force", false, forceUsage)
	return command
}

func (c *commands) saveMotion(path string, motion *protocol.Motion) error {
	if err := files.WriteBytes(path, motion.JSON()); err != nil || path == "-" {
		return err
	}
	return cli.Show(c.Globals, map[string]int{"missing": motion.Missing()}, func() {
		fmt.Fprintf(os.Stderr, "%s\nWrote %s, which needs %d more signatures.\n", motions.DescribeSigners(motion), terminal.Printable(path), motion.Missing())
	})
}

func (c *commands) enact(ctx context.Context, t target.Target, motion *protocol.Motion, force bool) error {
	t = motions.AvoidRemoved(ctx, t, motion)
	listed := revokedWriters(ctx, t, motion)
	enacted, err := t.Enact(ctx, api.Motion{File: motion.JSON(), Force: force})
	if err != nil {
		return motions.ExplainRefusal(motion, err)
	}
	return cli.Show(c.Globals, enacted, func() {
		fmt.Fprintln(os.Stderr, motions.Describe(motion, listed))
		switch {
		case enacted.Unchanged:
			fmt.Fprintln(os.Stderr, "Nothing changed: the network has that grant already.")
		case len(motion.Marks()) > 0:
			fmt.Fprintf(os.Stderr, "Done. The members are %s.\n", t.Labels(enacted.Members))
		default:
			fmt.Fprintln(os.Stderr, "Done.")
		}
		if len(motion.Remove) > 0 && motion.Charter.Version > 1 {
			warnOfRemainingGrants(ctx, t, motion)
		}
	})
}

// revokedWriters gives the names for a motion's revocations. The motion is clear enough without them.
func revokedWriters(ctx context.Context, t target.Target, motion *protocol.Motion) writers.List {
	if len(motion.Revoke) == 0 {
		return nil
	}
	listed, _ := t.Writers(ctx)
	return listed
}

// warnOfRemainingGrants is for those who take a removal for an expulsion.
func warnOfRemainingGrants(ctx context.Context, t target.Target, motion *protocol.Motion) {
	remaining := motions.RemainingGrants(ctx, t, motion.Remove)
	for _, key := range remaining.Keys() {
		fmt.Fprintf(os.Stderr, "The grant of %s is still in force; `rala admin revoke %s` ends it.\n", writers.Label(key, remaining.Of(key).Name()), key)
	}
}
