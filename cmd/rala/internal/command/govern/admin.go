package govern

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"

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
	grant := c.motionCommand("grant CARD|PEER-KEY", "Let a node or a program write, for ever", 1, 1, motions.Grant)
	cli.WithHelp(grant, `Where the genesis has listed writers, every node needs a grant, founders too. Name the grantee
by its card file, or by the public key that a program writes under. A grant cannot be revoked.`)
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
	admin := cli.Group("admin", "Make an administrator's key, grant writers, and co-sign motions",
		c.Command("keygen FILE", "Make a key, and print its public half. Keep the file off the nodes", 1, 1, c.keygen),
		c.Command("public FILE", "Print a key's public half", 1, 1, c.printPublic),
		grant, c.signCommand(), submit)
	return cli.WithHelp(admin, `Administrators are named in the genesis, and sign grants and changes of the members. A motion
is such a grant or change in a file, which goes from one administrator to the next until it has
enough signatures.`)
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
			fmt.Fprintln(os.Stdout, motions.Describe(motion))
			return exit.Fail(exit.Usage, errors.New("nothing was signed"), "if that is what you want, give your key with --key.")
		}
		if err := motions.Sign(motion, keyPaths); err != nil {
			return err
		}
		return c.saveMotion(args[0], motion)
	}
	command := c.Command("sign FILE --key FILE", "Add a signature to a motion, offline. Without --key it only shows the motion", 1, 1, run)
	command.Flags().StringArrayVar(&keyPaths, "key", nil, "an administrator's key `file`; may be repeated")
	return command
}
