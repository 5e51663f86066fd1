// Command rala runs and operates Rala nodes.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/node/api"
)

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	root := newRoot()
	root.SetArgs(cli.WithDashedArguments(root, os.Args[1:]))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exit.Done
	}
	if ctx.Err() != nil {
		err = exit.AsInterrupted(err)
	}
	return exit.Report(os.Stderr, command, err)
}

// commands is what the commands share.
type commands struct {
	*cli.Globals
	level   consistency // of those that read
	receipt string      // of those that read or write
}

func newRoot() *cobra.Command {
	c := &commands{Globals: new(cli.Globals), level: consistency(api.Quorum)}
	root := cli.Explained(cli.Group("rala", "A replicated store that proves it when a replica lies, and replaces the liar"), overview)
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
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return exit.Misuse(err) })
	root.PersistentPreRunE = func(*cobra.Command, []string) error {
		if c.Timeout <= 0 {
			return exit.Misuse(fmt.Errorf("--timeout must be above zero, not %s", c.Timeout))
		}
		return nil
	}
	flags := root.PersistentFlags()
	flags.StringVar(&c.Dir, "dir", "", "a node's or a devnet's `directory` (default $RALA_DIR, or ~/.local/share/rala)")
	flags.StringVar(&c.API, "api", "", "talk to the node at this `URL` instead (default $RALA_API)")
	flags.StringVar(&c.Token, "token", "", "the bearer `token` of the node at --api (default $RALA_TOKEN)")
	flags.StringVar(&c.CA, "ca", "", "trust the certificates in this PEM `file` for --api (default $RALA_CA)")
	flags.BoolVar(&c.JSON, "json", false, "print one JSON document")
	flags.DurationVar(&c.Timeout, "timeout", 10*time.Second, "give up after this long; for a list, an import or an export, on each step")
	return root
}
