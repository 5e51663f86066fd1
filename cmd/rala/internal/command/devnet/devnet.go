package devnet

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/localnet"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

func (c *commands) devnetCommand() *cobra.Command {
	devnet := cli.Group("devnet", "Run a whole network on this machine, and make it misbehave",
		c.upCommand(),
		c.onDevnet("status", "List the nodes", 0, 0, func(ctx context.Context, d *testnet.Devnet, _ []string) error {
			return c.showDevnet(ctx, d)
		}),
		c.onDevnet("down", "Stop every node, and keep the data", 0, 0, func(ctx context.Context, d *testnet.Devnet, _ []string) error {
			return c.reportChange(ctx, d, d.Down(ctx), "The devnet is down. `rala devnet up` resumes it.")
		}),
		c.onDevnet("logs [NAME]", "Print the nodes' logs", 0, 1, c.printLogs),
		c.onDevnet("stop NAME", "Shut a node down cleanly", 1, 1, func(ctx context.Context, d *testnet.Devnet, args []string) error {
			return c.reportChange(ctx, d, d.Stop(args[0]), args[0]+" is stopped.")
		}),
		c.onDevnet("kill NAME", "End a node with kill -9", 1, 1, func(ctx context.Context, d *testnet.Devnet, args []string) error {
			return c.reportChange(ctx, d, d.Kill(args[0]), args[0]+" is killed.")
		}),
		c.onDevnet("start NAME", "Start a stopped node", 1, 1, func(ctx context.Context, d *testnet.Devnet, args []string) error {
			return c.reportChange(ctx, d, d.Start(ctx, args[0]), args[0]+" is running.")
		}),
		c.onDevnet("add", "Start one more observer, which `rala member add` can then name", 0, 0, c.addObserver),
		c.forkCommand(),
		c.misbehaveCommand(),
	)
	return cli.WithHelp(devnet, "A NAME is r1, r2 and so on for a replica, s1 for a spare, or o1 for an observer.")
}

type runOnDevnet func(ctx context.Context, d *testnet.Devnet, args []string) error

// onDevnet makes a command on an existing devnet. Its first argument, if any, names a node.
func (c *commands) onDevnet(use, summary string, minArgs, maxArgs int, run runOnDevnet) *cobra.Command {
	return c.Command(use, summary, minArgs, maxArgs, func(ctx context.Context, args []string) error {
		dir, err := c.Directory()
		if err != nil {
			return err
		}
		d, err := testnet.Open(dir)
		if err == nil && len(args) > 0 {
			args[0], err = d.Find(args[0])
		}
		if err != nil {
			return err
		}
		return run(ctx, d, args)
	})
}

// reportChange returns the error of a change that failed. Otherwise it prints the message or, with --json, the
// devnet's status.
func (c *commands) reportChange(ctx context.Context, d *testnet.Devnet, err error, message string) error {
	if err != nil {
		return err
	}
	if c.JSON {
		return c.showDevnet(ctx, d)
	}
	fmt.Fprintln(os.Stderr, message)
	return nil
}

func (c *commands) showDevnet(ctx context.Context, d *testnet.Devnet) error {
	status := d.Status(ctx)
	return cli.Show(c.Globals, status, func() {
		facts := [][]string{{"network", status.Network.String()}, {"genesis", status.Genesis}}
		if i := slices.IndexFunc(status.Nodes, func(n testnet.Node) bool { return n.Mode != "" }); i >= 0 {
			facts = append(facts, []string{"dashboard", status.Nodes[i].API + "/"})
		}
		terminal.PrintTable(facts)
		fmt.Println()
		rows := [][]string{{"NAME", "ID", "ROLE", "STATE", "PID", "API"}}
		for _, n := range status.Nodes {
			state, pid := cmp.Or(string(n.Mode), "not answering"), fmt.Sprint(n.PID)
			if n.PID == 0 {
				state, pid = "stopped", "-"
			}
			rows = append(rows, []string{n.Name, protocol.Short(n.ID), terminal.Role(n.Role, n.Retired), state, pid, n.API})
		}
		terminal.PrintTable(rows)
	})
}

func (c *commands) upCommand() *cobra.Command {
	var shape testnet.Shape
	var detach bool
	var command *cobra.Command
	command = cli.LongCommand("up", "Found a devnet, or resume the one in --dir", 0, 0, func(ctx context.Context, _ []string) error {
		dir, err := c.Directory()
		if err != nil {
			return err
		}
		d, err := localnet.FoundOrResume(dir, shape, command.Flags().Changed)
		if err != nil {
			return err
		}
		d.Attached = !detach
		startCtx, cancel := context.WithTimeout(ctx, c.Timeout)
		defer cancel()
		if err := d.Up(startCtx); err != nil {
			return err
		}
		if err := c.showDevnet(startCtx, d); err != nil || detach {
			return err
		}
		fmt.Fprintln(os.Stderr, "\nThe devnet is up. Ctrl-C stops it, and keeps the data.")
		return localnet.DownWhenInterrupted(ctx, d, c.Timeout)
	})
	flags := command.Flags()
	flags.IntVar(&shape.Replicas, "replicas", 3, "how many replicas")
	flags.IntVar(&shape.Spares, "spares", 1, "how many spares wait to replace a liar")
	flags.IntVar(&shape.Observers, "observers", 0, "how many nodes only follow")
	flags.StringVar((*string)(&shape.Quorum), "quorum", string(protocol.Majority), "the quorum `rule`: majority or two-thirds")
	cli.AddFormatFlag(command, &shape.Version)
	flags.StringVar((*string)(&shape.Writers), "writers", "", "the `policy`: open, or listed (default: open, unless the readers are listed)")
	flags.StringVar((*string)(&shape.Readers), "readers", string(protocol.OpenReaders), "the `policy`: open, or listed for nodes with a grant")
	flags.BoolVar(&detach, "detach", false, "return once the network serves")
	return cli.WithHelp(command, `With listed writers each node has a grant of its name, for the prefix of that name and a slash:
r1 may write r1/colour. On version 1 it has none until 'rala admin grant'. A devnet resumes as it
was founded, and flags that say otherwise are refused.`)
}

func (c *commands) printLogs(_ context.Context, d *testnet.Devnet, names []string) error {
	if len(names) == 0 {
		names = d.Names()
	}
	logs, err := localnet.ReadLogs(d, names)
	if err != nil {
		return err
	}
	return cli.Show(c.Globals, logs, func() {
		for _, name := range names {
			for _, line := range logs[name] {
				fmt.Printf("%s  %s\n", name, terminal.Printable(strings.ReplaceAll(line, "\t", "  ")))
			}
		}
	})
}

func (c *commands) addObserver(ctx context.Context, d *testnet.Devnet, _ []string) error {
	name, err := d.AddObserver(ctx)
	if err != nil {
		return err
	}
	return cli.Show(c.Globals, map[string]string{"name": name}, func() { fmt.Println(name) })
}
