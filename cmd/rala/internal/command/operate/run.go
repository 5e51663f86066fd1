package operate

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	logging "github.com/ipfs/go-log/v2"
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/nodedir"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/testnet"
)

func addSettingFlags(command *cobra.Command, f *nodedir.Overrides) *cobra.Command {
	flags := command.Flags()
	flags.StringSliceVar(&f.Listen, "listen", nil, "a `multiaddr` to listen on (or $RALA_LISTEN)")
	flags.StringSliceVar(&f.Announce, "announce", nil, "a `multiaddr` at which others reach this node (or $RALA_ANNOUNCE)")
	flags.StringSliceVar(&f.Peers, "peer", nil, "a `multiaddr` that ends in /p2p/ID, to stay connected to (or $RALA_PEERS)")
	flags.StringVar(&f.API, "api-listen", "", "the address of the HTTP API (or $RALA_API_LISTEN; its token is $RALA_API_TOKEN)")
	return command
}

func (c *commands) runCommand() *cobra.Command {
	var attached bool
	var flags nodedir.Overrides
	run := func(ctx context.Context, _ []string) error {
		dir, err := c.NodeDir()
		if err != nil {
			return err
		}
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		if attached {
			go func() {
				_, _ = io.Copy(io.Discard, os.Stdin)
				stop()
			}()
		}
		n, err := c.startNode(dir, flags.Apply)
		if err != nil {
			return err
		}
		return waitForNode(ctx, n)
	}
	command := cli.LongCommand("run", "Run the node in --dir until it is interrupted", 0, 0, run)
	command.Flags().StringVar(&flags.Pprof, "pprof", "", "serve Go's profiles at this loopback `address` (or $RALA_PPROF)")
	command.Flags().BoolVar(&attached, testnet.AttachedFlag, false, "exit when standard input closes")
	command.Flags().Lookup(testnet.AttachedFlag).Hidden = true
	return addSettingFlags(cli.WithHelp(command, `The directory must have joined a network. The flags hold for this run, and rala.toml stays as it is.
The log goes to standard error, and with --json is one JSON object a line.`), &flags)
}

func (c *commands) startNode(dir node.Dir, override func(*node.Settings)) (*node.Node, error) {
	if err := cli.SetUpLogs(c.JSON); err != nil {
		return nil, err
	}
	n, err := node.Start(dir, node.Options{Override: override, Faults: testnet.NewFaults()})
	return n, exit.AboutDirectory(err)
}

func waitForNode(ctx context.Context, n *node.Node) error {
	err := n.Wait(ctx)
	if cause := context.Cause(ctx); errors.Is(cause, cli.ErrHangUp) {
		logging.Logger("rala/node").Warnw("stopped; to outlast a logout, run the node under systemd or nohup", "why", cause)
	}
	if errors.Is(err, node.ErrDiskFailed) {
		_, hint := exit.Classify(exit.AboutDirectory(err))
		return exit.Fail(exit.Unavailable, err, cmp.Or(hint, "nothing unsaved was signed. See to the cause, then start the node again."))
	}
	return err
}
