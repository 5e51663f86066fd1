package data

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

func (c *commands) logCommand() *cobra.Command {
	query := api.LogQuery{Limit: 10_000}
	var command *cobra.Command
	command = c.Streaming("log", "Print who wrote what, oldest first", 0, 0, func(ctx context.Context, t target.Target, _ []string) error {
		if command.Flags().Changed("writer") && query.Writer == "" {
			return exit.BadUsage(errors.New("--writer is empty; leave it out to see every writer"))
		}
		query.Consistency = api.Consistency(c.level)
		return c.printLog(ctx, t, query)
	})
	flags := command.Flags()
	flags.StringVar(&query.Prefix, "prefix", "", "only operations whose key or name starts with this `text`")
	flags.StringVar(&query.Writer, "writer", "", "only those of this `name`, or of a key that starts with these 8 or more digits")
	flags.StringVar(&query.Page, "from", "", "go on at this `page`, which a run that failed has printed")
	flags.Var(&c.level, "consistency", "local or quorum; without a quorum, only local works")
	return cli.WithHelp(command, `Each line has the time, the writer and the operation, with tabs between them. With --json they are
JSON Lines. The time is by the writer's own clock, and a network of version 1 has none. A write that
has since been overwritten is shown, and one that a revocation made void is not.`)
}

func (c *commands) printLog(ctx context.Context, t target.Target, query api.LogQuery) error {
	out := bufio.NewWriter(os.Stdout) // it remembers a failed write, and Flush reports it
	encoder := terminal.NewJSONEncoder(out)
	for {
		page, err := t.Log(ctx, query)
		if err != nil {
			return explainLogFailure(err, query.Page)
		}
		for _, record := range page.Records {
			if c.JSON {
				_ = encoder.Encode(record)
			} else {
				by := record.Attribution
				fmt.Fprintf(out, "%s\t%s\t%s\n", terminal.Time(by), terminal.Writer(by), terminal.DescribeOperation(record.Operation))
			}
		}
		if err := out.Flush(); err != nil || page.Next == "" {
			return err
		}
		query.Page = page.Next
	}
}

func explainLogFailure(err error, page string) error {
	status, _ := exit.Classify(err)
	switch {
	case errors.Is(err, api.ErrNotFound):
		return exit.Fail(exit.Usage, err, "a node of release 1 has no log; upgrade it, or ask another.")
	case status == exit.Unavailable && page != "":
		return exit.Fail(status, err, "go on, through any node, with the same flags and `--from "+page+"`.")
	}
	return err
}
