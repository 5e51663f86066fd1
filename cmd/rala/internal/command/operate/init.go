package operate

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/nodedir"
	"github.com/rala-project/rala/internal/label"
)

func (c *commands) initCommand() *cobra.Command {
	var flags nodedir.Overrides
	run := func(context.Context, []string) error {
		dir, err := c.NodeDir()
		if err != nil {
			return err
		}
		card, path, err := nodedir.Init(dir, flags)
		if err != nil {
			return err
		}
		return cli.Show(c.Globals, map[string]string{"id": card.ID().String(), "card": path}, func() {
			fmt.Println(path)
			fmt.Fprintf(os.Stderr, "Made replica %s, to be reached at %v. Hand over its card, which is public; the keys stay here.\n",
				label.Replica(card.ID(), card.Name), card.Addrs)
		})
	}
	command := c.Command("init", "Make a node's keys, settings and public card", 0, 0, run)
	addNameFlag(command, &flags)
	addSettingFlags(command, &flags)
	return cli.WithHelp(command, `They go into --dir. The card, card.json, is what you hand to whoever founds the network or adds
the node to it. The node will listen on port 4001, TCP and UDP, unless --listen says otherwise.
Next comes 'rala join'.`)
}

func addNameFlag(command *cobra.Command, f *nodedir.Overrides) {
	command.Flags().StringVar(&f.Name, "name", "", "the `name` on the node's card, by which a network of version 2 knows it")
}
