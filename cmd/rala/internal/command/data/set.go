package data

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

func (c *commands) setCommand() *cobra.Command {
	each := func(operation func(set, element string) api.Operation) operationsFunc {
		return func(_ context.Context, args []string) (operations []api.Operation, _ error) {
			for _, element := range args[1:] {
				operations = append(operations, operation(args[0], element))
			}
			return operations, nil
		}
	}
	return cli.Group("set", "Read and write sets",
		c.writeCommand("add NAME ELEMENT...", "Add elements, all or none", 2, cli.Unlimited, each(api.SetAdd)),
		c.writeCommand("remove NAME ELEMENT...", "Remove elements, all or none; they can never be added again", 2, cli.Unlimited, each(api.SetRemove)),
		c.readCommand("has NAME ELEMENT...", "Say whether each element is there; the status is 1 unless all are", 2, cli.Unlimited, c.setHas),
		c.readCommand("list NAME", "Print the elements in byte order, one a line", 1, 1, func(ctx context.Context, t target.Target, args []string) error {
			return printList(ctx, c, t, api.SetList(args[0]), "elements", func(a api.Answer) []api.Bytes { return a.Elements }, terminal.StdoutFormatter())
		}),
		c.setImportCommand(),
	)
}

func (c *commands) setHas(ctx context.Context, t target.Target, args []string) error {
	var reads []api.Read
	for _, element := range args[1:] {
		reads = append(reads, api.SetHas(args[0], element))
	}
	snapshot, err := c.reader(t).Read(ctx, reads...)
	if err != nil {
		return err
	}
	var present []bool
	for _, answer := range snapshot.Answers {
		present = append(present, answer.Found)
	}
	err = cli.Show(c.Globals, map[string][]bool{"present": present}, func() {
		for _, is := range present {
			fmt.Println(terminal.YesNo(is))
		}
	})
	if err == nil && slices.Contains(present, false) {
		return exit.ErrNo
	}
	return err
}
