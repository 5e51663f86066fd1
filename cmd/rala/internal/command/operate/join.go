package operate

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/doctor"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/join"
	"github.com/rala-project/rala/cmd/rala/internal/nodedir"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// joiner holds the flags of `rala join`.
type joiner struct {
	*commands
	overrides nodedir.Overrides
	network   string
	exit      bool
}

func (c *commands) joinCommand() *cobra.Command {
	j := &joiner{commands: c}
	command := cli.LongCommand("join GENESIS|URL|INVITATION", "Join a network, catch up, and run as its observer or member", 1, 1, j.join)
	cli.WithHelp(command, `Give it the genesis file, that file's URL, or the line that 'rala invite' prints on any node. It
makes keys if --dir has none, and stays in the foreground. From then on 'rala run' starts the node.`)
	command.Flags().StringVar(&j.network, "network", "", "the `ID` that the genesis must have")
	command.Flags().BoolVar(&j.exit, "exit", false, "exit once caught up")
	addNameFlag(command, &j.overrides)
	return addSettingFlags(command, &j.overrides)
}

func (j *joiner) join(ctx context.Context, args []string) error {
	dir, err := j.NodeDir()
	if err != nil {
		return err
	}
	if err := cli.SetUpLogs(j.JSON); err != nil {
		return err
	}
	fetchCtx, cancel := context.WithTimeout(ctx, j.Timeout)
	genesis, peers, err := join.FetchGenesis(fetchCtx, dir, args[0], j.network)
	cancel()
	if err != nil {
		return err
	}
	if j.network != "" && !strings.EqualFold(j.network, genesis.Network().String()) {
		return exit.Fail(exit.Usage, fmt.Errorf("the genesis is of network %s, and not %s", genesis.Network(), j.network), "nothing was changed.")
	}
	if err := nodedir.Join(dir, genesis, peers, j.overrides); err != nil {
		return exit.AboutDirectory(err)
	}
	fmt.Fprintf(cli.Stderr(), "Joining %q, network %s.\n", genesis.Charter().Name, genesis.Network())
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

func (j *joiner) catchUp(ctx context.Context, n *node.Node, stallLimit time.Duration) error {
	status, err := join.CatchUp(ctx, n, stallLimit)
	for errors.Is(err, api.ErrDenied) {
		if j.exit {
			return exit.Fail(exit.Usage, err, "the directory is set up, and `rala run` starts the node. "+doctor.ReadDeniedHint)
		}
		fmt.Fprintf(cli.Stderr(), "Waiting, since %s.\n%s\n", err, doctor.ReadDeniedHint)
		err = join.AwaitAdmission(ctx, n)
		if err == nil {
			status, err = join.CatchUp(ctx, n, stallLimit)
		}
	}
	if err != nil {
		return err
	}
	return cli.Show(j.Globals, status, func() {
		fmt.Fprintf(cli.Stderr(), "Caught up with %d entries, as %s %s.\n", status.Size, status.Role, label.Replica(status.ID, status.Names[status.ID]))
		if status.Writers == protocol.ListedWriters {
			fmt.Fprintln(cli.Stderr(), describeRights(status))
		}
	})
}

func describeRights(s api.Status) string {
	switch own := writers.List(s.Grants); {
	case s.MayWrite || len(own.InForce()) > 0:
		return "This node " + writers.DescribeOwn(s) + "."
	case len(own) > 0:
		return "This node's grant is " + writers.DescribeOwn(s) + "."
	}
	return "This node has no grant to write. For one, hand the administrators the card that `rala keys card` prints."
}
