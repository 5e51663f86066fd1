package data

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/node/api"
)

// commands is what the commands share.
type commands struct {
	*cli.Globals
	level   consistency // of those that read
	receipt string      // of those that read or write
}

// Commands returns them in the order of the help.
func Commands(globals *cli.Globals) []*cobra.Command {
	c := &commands{Globals: globals, level: consistency(api.Quorum)}
	return []*cobra.Command{
		c.kvCommand(), c.setCommand(), c.counterCommand(), c.maxCommand(), c.applyCommand(), c.snapshotCommand(),
		c.watchCommand(), c.exportCommand(), c.importCommand(), c.agreeCommand(), c.oneshotCommand(),
	}
}
