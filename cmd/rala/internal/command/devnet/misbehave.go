package devnet

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/localnet"
	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

func (c *commands) misbehaveCommand() *cobra.Command {
	run := func(ctx context.Context, d *testnet.Devnet, args []string) error {
		mode, err := liar.ParseMode(args[1])
		if err != nil {
			return exit.BadUsage(err)
		}
		shows := "when clients ask it"
		if mode == liar.Flood {
			shows = "in the other members' `rala status`"
		}
		return c.reportChange(ctx, d, d.Misbehave(ctx, args[0], mode), fmt.Sprintf("%s is now in mode %s, which shows %s.", args[0], mode, shows))
	}
	command := c.onDevnet("misbehave NAME MODE", "Make a node misbehave until it restarts", 2, 2, run)
	command.Long = command.Short + `. The modes are:

  equivocate  answers each proposal with two incomparable values
  omit        signs a value that lacks an entry of the proposal
  forge       signs a value with an entry that its author never signed
  stale       answers with the oldest value that it can, which leaves no proof
  silent      sends nothing
  garbage     sends damaged and badly signed messages
  two-faced   agrees with each client, and tells none about the others
  flood       signs ever larger values, which leaves no proof; "rala status" names it
  honest      stops misbehaving`
	return command
}

func (c *commands) forkCommand() *cobra.Command {
	run := func(ctx context.Context, d *testnet.Devnet, args []string) error {
		fork, proof, err := localnet.Fork(ctx, d, strings.Join(args, ""))
		if err != nil {
			return err
		}
		result := struct {
			testnet.Fork
			Proof protocol.Hash `json:"proof"`
		}{fork, proof.ID()}
		return cli.Show(c.Globals, result, func() {
			sets := fmt.Sprintf("the set %q", fork.Set)
			if left, right := fork.Branches[0].Set, fork.Branches[1].Set; left != right {
				sets = fmt.Sprintf("the sets %q and %q", left, right)
			}
			fmt.Printf("%s lied, and two clients learnt incomparable values of %s:\n", fork.Liar, sets)
			for _, branch := range fork.Branches {
				fmt.Printf("  %s\n", branch)
			}
			fmt.Printf("Both now hold a proof of %s: rala proof show %s\n", proof.Offence, protocol.Short(proof.ID()))
		})
	}
	return c.onDevnet("fork [NAME]", "Make a replica lie so that two clients learn incomparable values", 0, 1, run)
}
