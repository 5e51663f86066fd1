package govern

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/motions"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) adminCommand() *cobra.Command {
	var force bool
	runSubmit := func(ctx context.Context, t target.Target, args []string) error {
		motion, err := files.ReadDocument(ctx, args[0], protocol.MaxDocumentBytes, protocol.ParseMotion)
		if err != nil {
			return err
		}
		return c.enact(ctx, t, motion, force)
	}
	submit := c.Online("submit FILE", "Carry out a motion that has its signatures", 1, 1, runSubmit)
	submit.Flags().BoolVar(&force, "force", false, forceUsage)
	admin := cli.Group("admin", "Make an administrator's key, grant and revoke writers, replace administrators, and co-sign motions",
		c.Command("keygen FILE", "Make a key, and print its public half. Keep the file off the nodes", 1, 1, c.keygen),
		c.Command("public FILE", "Print a key's public half", 1, 1, c.printPublic),
		c.grantCommand(), c.revokeCommand(), c.successionCommand(), c.signCommand(), submit)
	return cli.WithHelp(admin, `The genesis names the first administrators. They sign every change of the members, the writers and
the administrators. A motion is such a change in a file, which goes from one administrator to the
next until it has enough signatures.`)
}

func (c *commands) successionCommand() *cobra.Command {
	var command *cobra.Command
	var administrators []string
	var threshold int
	command = c.motionCommand("replace --admin KEY... --threshold N", "Hand the administrators' office to other keys", 0, cli.Unlimited,
		func(ctx context.Context, t target.Target, m *protocol.Motion, more []string) error {
			var given *int
			if command.Flags().Changed("threshold") {
				given = &threshold
			}
			return motions.Succeed(ctx, t, m, slices.Concat(administrators, more), given)
		})
	flags := command.Flags()
	flags.StringSliceVar(&administrators, "admin", nil, "a next administrator's public `key`, from 'rala admin keygen'; may be repeated")
	flags.IntVar(&threshold, "threshold", 0, "how many of them must sign; needed if there are several")
	_ = flags.MarkHidden("force") // a succession has no newcomers, and leaves the quorum as it is
	return cli.WithHelp(command, `Name all the next administrators, also those who stay. Those in office sign, and their grants stay
in force; their motions that were not submitted lapse. Only the next ones can undo this, so check
each key with its owner. This needs a network of version 2.`)
}

func (c *commands) keygen(ctx context.Context, args []string) error {
	key, err := keys.NewIdentity(rand.Reader)
	if err == nil {
		err = key.Save(args[0])
	}
	if err != nil {
		return err
	}
	return c.printPublic(ctx, args)
}

func (c *commands) printPublic(_ context.Context, args []string) error {
	key, err := keys.LoadIdentity(args[0])
	if err != nil {
		return err
	}
	return cli.Show(c.Globals, map[string]keys.PublicKey{"public": key.Public()}, func() { fmt.Println(key.Public()) })
}

func (c *commands) signCommand() *cobra.Command {
	var keyPaths []string
	run := func(ctx context.Context, args []string) error {
		motion, err := files.ReadDocument(ctx, args[0], protocol.MaxDocumentBytes, protocol.ParseMotion)
		if err != nil {
			return err
		}
		if len(keyPaths) == 0 {
			fmt.Fprintf(os.Stdout, "%s\n%s\n", motions.Describe(motion, nil), motions.DescribeSigners(motion))
			return exit.Fail(exit.Usage, errors.New("nothing was signed"), "if that is what you want, give your key with --key.")
		}
		fmt.Fprintln(os.Stderr, motions.Describe(motion, nil))
		before := len(motion.Signatures)
		if err := motions.Sign(motion, keyPaths); err != nil {
			return err
		}
		if len(motion.Signatures) == before {
			fmt.Fprintln(os.Stderr, "Nothing changed: it had that signature already.")
		}
		return c.saveMotion(args[0], motion)
	}
	command := c.Command("sign FILE --key FILE", "Add a signature to a motion, offline. Without --key it only shows the motion", 1, 1, run)
	command.Flags().StringArrayVar(&keyPaths, "key", nil, "an administrator's key `file`; may be repeated")
	return command
}
