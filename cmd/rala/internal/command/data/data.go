// Package data has the commands that read and write objects, from `rala kv` to `rala oneshot`.
package data

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/node/api"
)

// commands holds the flags that these commands share.
type commands struct {
	*cli.Globals
	level   consistency // --consistency
	receipt string      // --receipt
	writers bool        // --writers
}

// Commands returns the commands in the order of the help.
func Commands(globals *cli.Globals) []*cobra.Command {
	c := &commands{Globals: globals, level: consistency(api.Quorum)}
	return []*cobra.Command{
		c.kvCommand(), c.setCommand(), c.counterCommand(), c.maxCommand(), c.applyCommand(), c.snapshotCommand(),
		c.watchCommand(), c.logCommand(), c.exportCommand(), c.importCommand(), c.agreeCommand(), c.oneshotCommand(),
	}
}
