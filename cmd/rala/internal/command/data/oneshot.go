package data

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) oneshotCommand() *cobra.Command {
	runOpen := func(ctx context.Context, t target.Target, args []string) error {
		instance, err := t.Open(ctx, args[0])
		if err != nil {
			return err
		}
		return cli.Show(c.Globals, instance, func() { fmt.Println(terminal.Printable(instance.Instance)) })
	}
	open := c.Online("open NAME", "Print the INSTANCE to hand to every client: the name, tied to the present members", 1, 1, runOpen)
	propose := c.Online("propose INSTANCE VALUE",
		"Give this node's one input, and print the inputs learnt; the status is 1 for an accusation", 2, 2, c.propose)
	return cli.Group("oneshot", "Agree once on a set of inputs, among clients that may lie too", open, propose)
}

func (c *commands) propose(ctx context.Context, t target.Target, args []string) error {
	learnt, err := t.Propose(ctx, api.Input{Instance: args[0], Value: append(api.Bytes{}, args[1]...)})
	if err != nil {
		return exit.WarnIfOutcomeUnknown(err)
	}
	err = cli.Show(c.Globals, learnt, func() {
		var rows [][]string
		for _, input := range learnt.Inputs {
			rows = append(rows, []string{fmt.Sprintf("%.8s", input.Client), string(input.Value)})
		}
		terminal.PrintTable(rows)
	})
	if a := learnt.Accusation; a != nil {
		guilt := fmt.Errorf("nothing is learnt: %s is guilty of %s", t.Label(a.Accused), a.Offence)
		return errors.Join(exit.Fail(exit.No, guilt, "see `rala proof show "+protocol.Short(a.ID)+"`."), err)
	}
	return err
}
