// Package operate has the commands that set up, run and inspect one node, from `rala init` to `rala keys`.
package operate

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

type commands struct{ *cli.Globals }

// Commands returns the commands in the order of the help.
func Commands(globals *cli.Globals) []*cobra.Command {
	c := &commands{globals}
	return []*cobra.Command{
		c.initCommand(), c.joinCommand(), c.runCommand(), c.statusCommand(),
		c.doctorCommand(), c.benchCommand(), c.inviteCommand(), c.keysCommand(),
	}
}
