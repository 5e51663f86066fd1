package govern

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/founding"
	"github.com/rala-project/rala/cmd/rala/internal/motions"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) genesisCommand() *cobra.Command {
	var charter protocol.Charter
	var administrators, spares []string
	var grantFounders bool
	var output string
	run := func(ctx context.Context, replicas []string) (err error) {
		charter.Administrators, err = motions.ParseAdministrators(administrators)
		if err != nil {
			return err
		}
		genesis, err := founding.NewGenesis(ctx, charter, replicas, spares, grantFounders)
		if err != nil {
			return err
		}
		if err := founding.Save(ctx, output, genesis); err != nil || output == "-" {
			return err
		}
		return cli.Show(c.Globals, map[string]string{"network": genesis.Network().String(), "genesis": output}, func() {
			fmt.Println(genesis.Network())
			fmt.Fprintf(os.Stderr, "%s\nWrote %s. Each founder now runs `rala join` with it, and checks that this ID is the one shown.\n",
				founding.Describe(genesis), terminal.Printable(output))
		})
	}
	command := c.Command("genesis CARD... --name NAME --admin KEY", "Found a network from its replicas' cards", 1, cli.Unlimited, run)
	flags := command.Flags()
	addRuleFlags(command, &charter)
	flags.StringSliceVar(&administrators, "admin", nil, "an administrator's public `key`, from 'rala admin keygen'; may be repeated")
	flags.StringArrayVar(&spares, "spare", nil, "the `card` of a spare, which replaces a liar; may be repeated")
	flags.BoolVar(&grantFounders, "grant-founders", false, "let each replica and spare write under the name on its card and a slash")
	flags.StringVarP(&output, "output", "o", "genesis.json", "the `file` to write")
	return cli.WithHelp(command, `Each CARD is the card.json that a founder made with 'rala init'. This writes the genesis, which
every node joins with, and prints the network's ID. The version, the quorum rule and the policies
for writers and readers can never be changed. On version 1, nor can the administrators.`)
}

func addRuleFlags(command *cobra.Command, charter *protocol.Charter) {
	flags := command.Flags()
	cli.AddFormatFlag(command, &charter.Version)
	flags.StringVar(&charter.Name, "name", "", "the `name` that people call the network")
	flags.IntVar(&charter.Threshold, "threshold", 1, "how many administrators must sign a change")
	flags.StringVar((*string)(&charter.Quorum), "quorum", string(protocol.Majority),
		"the `rule`: majority, or two-thirds, which prevents forks while at most a third lie")
	flags.StringVar((*string)(&charter.Writers), "writers", string(protocol.ListedWriters),
		"the `policy`: listed, for those with a grant, or open to anyone who can connect")
	flags.StringVar((*string)(&charter.Readers), "readers", string(protocol.OpenReaders),
		"the `policy`: open to anyone who can connect, or listed, for members, spares and those with a grant")
}
