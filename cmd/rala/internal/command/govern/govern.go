// Package govern has the administrators' commands: `rala genesis`, `rala admin`, `rala writer`, `rala member` and `rala spare`.
package govern

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

type commands struct{ *cli.Globals }

// Commands returns the commands in the order of the help.
func Commands(globals *cli.Globals) []*cobra.Command {
	c := &commands{globals}
	return []*cobra.Command{c.genesisCommand(), c.adminCommand(), c.writerCommand(), c.memberCommand(), c.spareCommand()}
}
