package data

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/cmd/rala/internal/watch"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) watchCommand() *cobra.Command {
	w := &watch.Watcher{
		OnEvent: c.printEvent,
		OnStart: func(cursor string) { remark("Watching from " + cursor) },
		OnLost: func(err error) {
			remark("warning: " + strings.ReplaceAll(err.Error(), "\n", "; ") + ". Connecting again.")
		},
	}
	run := func(ctx context.Context, _ []string) error {
		w.Locator = c.Locator
		return w.Run(ctx)
	}
	command := cli.LongCommand("watch", "Print writes, forks, accusations and changes of the members as they happen", 0, 0, run)
	flags := command.Flags()
	flags.StringVar(&w.From, "from", "", "go on after this `cursor`, or give start for all history (default: now)")
	flags.StringVar(&w.Object, "object", "", "of the writes, only those to this `kind`: kv, set, counter, max, lattice or agreement; or none")
	flags.StringVar(&w.Prefix, "prefix", "", "only writes whose key or name starts with this `text`")
	flags.IntVar(&w.Count, "count", 0, "exit after this many events")
	return cli.WithHelp(c.withWriters(command), `The events come in order and without a gap, each after its cursor, until you interrupt it. With
--json they are JSON Lines. It warns on stderr while the node is cut off from the quorum, and exits
with status 3 if the node is gone or silent, and does not come back within --timeout.`)
}

func describeEvent(e api.Event) string {
	switch {
	case e.Operation != nil:
		return terminal.DescribeOperation(*e.Operation)
	case e.Accused != nil:
		return e.Type + " " + label.Replica(*e.Accused, e.AccusedName)
	case e.Root != nil:
		return e.Type + " " + protocol.Short(*e.Root)
	}
	return e.Type
}

func remark(text string) { fmt.Fprintln(os.Stderr, terminal.Printable(text)) }

func (c *commands) printEvent(e api.Event) error {
	var news string
	switch e.Type {
	case api.EventNoQuorum:
		news = "warning: " + e.Reason + ". Writes elsewhere may not show until that is mended."
	case api.EventQuorum:
		news = "The node reaches a quorum again."
	}
	if news != "" {
		remark(news)
	}
	switch {
	case c.JSON:
		encoder := terminal.NewJSONEncoder(os.Stdout)
		encoder.SetEscapeHTML(true)
		return encoder.Encode(e)
	case news != "":
		return nil
	}
	line := terminal.Printable(e.Cursor + "  " + describeEvent(e))
	if e.Operation != nil {
		line += c.writerColumns(e.Attribution)
	}
	_, err := fmt.Println(line)
	return err
}
