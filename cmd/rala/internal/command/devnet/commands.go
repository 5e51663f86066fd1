// Package devnet has the commands that run a whole network on this machine: `rala demo` and `rala devnet`.
package devnet

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

type commands struct{ *cli.Globals }

// Commands returns the commands in the order of the help.
func Commands(globals *cli.Globals) []*cobra.Command {
	c := &commands{globals}
	return []*cobra.Command{c.demoCommand(), c.devnetCommand()}
}
