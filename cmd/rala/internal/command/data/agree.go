package data

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

func (c *commands) agreeCommand() *cobra.Command {
	offer := func(object, summary string) *cobra.Command {
		return c.Online(object+" NAME VALUE", summary, 2, 2, func(ctx context.Context, t target.Target, args []string) error {
			outcome, err := t.Agree(ctx, api.Offer{Object: object, Name: api.Bytes(args[0]), Value: append(api.Bytes{}, args[1]...)})
			if err != nil {
				return exit.WarnIfOutcomeUnknown(err)
			}
			format := terminal.StdoutFormatter()
			err = cli.Show(c.Globals, outcome, func() { fmt.Println(outcome.Outcome, format(outcome.Value)) })
			if err == nil && !outcome.Clean() {
				return exit.ErrNo
			}
			return err
		})
	}
	return cli.Group("agree", "Offer a value, and learn whether others offered another; the status is 1 if so",
		offer("conflict", "Print clear or conflict. At most one value is ever clear"),
		offer("commit-abort", "Print commit or abort. At most one value is ever committed"),
		offer("commit-adopt", "Print commit or adopt, and a value. If anyone commits, everyone gets that value"),
	)
}
