package operate

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node"
)

func (c *commands) inviteCommand() *cobra.Command {
	return c.Online("invite", "Print a line with which anyone can join through this node", 0, 0, c.invite)
}

func (c *commands) invite(ctx context.Context, t target.Target, _ []string) error {
	status, err := t.Status(ctx)
	if err != nil {
		return err
	}
	invitation, err := node.Invite(status)
	if err != nil {
		return err
	}
	line := invitation.String()
	return cli.Show(c.Globals, map[string]string{"invitation": line}, func() { fmt.Println(terminal.Printable(line)) })
}
