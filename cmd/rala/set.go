package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
)

func (c *cli) setCommand() *cobra.Command {
	each := func(operation func(set, element string) api.Operation) func(context.Context, []string) ([]api.Operation, error) {
		return func(_ context.Context, args []string) (operations []api.Operation, _ error) {
			for _, element := range args[1:] {
				operations = append(operations, operation(args[0], element))
			}
			return operations, nil
		}
	}
	return group("set", "Read and write sets",
		c.writeCommand("add NAME ELEMENT...", "Add elements, all or none", 2, unlimited, each(api.SetAdd)),
		c.writeCommand("remove NAME ELEMENT...", "Remove elements, all or none; they can never be added again", 2, unlimited, each(api.SetRemove)),
		c.readCommand("has NAME ELEMENT...", "Say whether each element is there; the status is 1 unless all are", 2, unlimited, c.setHas),
		c.readCommand("list NAME", "Print the elements in byte order, one a line", 1, 1, func(ctx context.Context, t target, args []string) error {
			return printList(ctx, c, t, api.SetList(args[0]), "elements", func(a api.Answer) []api.Bytes { return a.Elements }, forStdout())
		}),
		c.setImportCommand(),
	)
}

func (c *cli) setHas(ctx context.Context, t target, args []string) error {
	var reads []api.Read
	for _, element := range args[1:] {
		reads = append(reads, api.SetHas(args[0], element))
	}
	snapshot, err := c.read(ctx, t, reads...)
	if err != nil {
		return err
	}
	var present []bool
	for _, answer := range snapshot.Answers {
		present = append(present, answer.Found)
	}
	err = show(c, map[string][]bool{"present": present}, func() {
		for _, is := range present {
			fmt.Println(yesNo(is))
		}
	})
	if err == nil && slices.Contains(present, false) {
		return errNo
	}
	return err
}
