package data

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/export"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/target"
)

func (c *commands) exportCommand() *cobra.Command {
	var noCertificates bool
	run := func(ctx context.Context, t target.Target, args []string) error {
		path := cli.FileOrStandardStream(args)
		var count int64
		err := files.Write(path, func(file *os.File) (err error) {
			count, err = export.Write(ctx, c.reader(t), file, !noCertificates)
			return err
		})
		if err != nil || path == "-" {
			return err
		}
		return cli.Show(c.Globals, map[string]int64{"exported": count}, func() { fmt.Fprintf(os.Stderr, "Exported %d records.\n", count) })
	}
	command := c.Streaming("export [FILE]", "Save every object, as a backup or for a new network", 0, 1, run)
	command.Flags().BoolVar(&noCertificates, "no-certificates", false, "leave out what only an audit needs")
	command.Flags().Var(&c.level, "consistency", "local, quorum or audited; without a quorum, only local works")
	return cli.WithHelp(c.withWriters(command), `It writes JSON Lines to FILE, or else to standard output. All objects are as they stood at one
moment. No node's key is in it.`)
}
