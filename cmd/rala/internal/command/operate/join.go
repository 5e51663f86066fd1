package operate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/join"
	"github.com/rala-project/rala/cmd/rala/internal/nodedir"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

type joiner struct {
	*commands
	overrides nodedir.Overrides
	network   string
	exit      bool
}

func (c *commands) joinCommand() *cobra.Command {
	j := &joiner{commands: c}
	command := cli.LongCommand("join GENESIS|URL|INVITATION", "Join a network, catch up, and run as its observer or member", 1, 1, j.join)
	cli.Explained(command, `Give it the genesis file, that file's URL, or the line that 'rala invite' prints on any node. It
makes keys if --dir has none, and stays in the foreground. From then on 'rala run' starts the node.`)
	command.Flags().StringVar(&j.network, "network", "", "the `ID` that the genesis must have")
	command.Flags().BoolVar(&j.exit, "exit", false, "exit once caught up")
	return addSettingFlags(command, &j.overrides)
}

func (j *joiner) join(ctx context.Context, args []string) error {
	dir, err := j.NodeDir()
	if err == nil {
		err = cli.SetUpLogs(j.JSON)
	}
	if err != nil {
		return err
	}
	fetching, cancel := context.WithTimeout(ctx, j.Timeout)
	genesis, peers, err := join.FetchGenesis(fetching, dir, args[0], j.network)
	cancel()
	if err != nil {
		return err
	}
	if j.network != "" && !strings.EqualFold(j.network, genesis.Network().String()) {
		return exit.Fail(exit.Usage, fmt.Errorf("the genesis is of network %s, and not %s", genesis.Network(), j.network), "nothing was changed.")
	}
	if err := nodedir.Join(dir, genesis, peers, j.overrides); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "Joining %q, network %s.\n", genesis.Charter().Name, genesis.Network())
	n, err := j.startNode(dir, nil)
	if err != nil {
		return err
	}
	if j.exit {
		return errors.Join(j.catchUp(ctx, n, j.Timeout), n.Close())
	}
	go func() { _ = j.catchUp(ctx, n, 0) }()
	return waitForNode(ctx, n)
}

func (c *commands) inviteCommand() *cobra.Command {
	return c.Online("invite", "Print a line with which anyone can join through this node", 0, 0, func(ctx context.Context, t target.Target, _ []string) error {
		status, err := t.Status(ctx)
		if err != nil {
			return err
		}
		invitation, err := node.Invite(status)
		if err != nil {
			return err
		}
		return cli.Show(c.Globals, map[string]string{"invitation": invitation.String()}, func() { fmt.Println(terminal.Printable(invitation.String())) })
	})
}

func (j *joiner) catchUp(ctx context.Context, n *node.Node, stallLimit time.Duration) error {
	status, err := join.CatchUp(ctx, n, stallLimit)
	if err != nil {
		return err
	}
	return cli.Show(j.Globals, status, func() {
		fmt.Fprintf(os.Stderr, "Caught up with %d entries, as %s %s.\n", status.Size, status.Role, protocol.Short(status.ID))
	})
}
