package data

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/objects"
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
	has := c.readCommand("has NAME ELEMENT...", "Say whether each element is there; the status is 1 unless all are", 2, cli.Unlimited, c.setHas)
	return cli.Group("set", "Read and write sets",
		c.writeCommand("add NAME ELEMENT...", "Add elements, all or none", 2, cli.Unlimited, each(api.SetAdd)),
		c.writeCommand("remove NAME ELEMENT...", "Remove elements, all or none; they can never be added again", 2, cli.Unlimited, each(api.SetRemove)),
		c.withWriters(has),
		c.withWriters(c.readCommand("list NAME", "Print the elements in byte order, one a line", 1, 1, c.setList)),
		c.setImportCommand(),
	)
}

type attributedElement struct {
	Value api.Bytes `json:"value"`
	api.Attribution
}

func (c *commands) setList(ctx context.Context, t target.Target, args []string) error {
	read, format := api.SetList(args[0]), c.cellFormatter()
	if !c.writers {
		return printList(ctx, c, t, read, "elements", func(a api.Answer) []api.Bytes { return a.Elements }, format)
	}
	elements := func(a api.Answer) (attributed []attributedElement) {
		for i, element := range a.Elements {
			attributed = append(attributed, attributedElement{element, objects.AttributionAt(a, i)})
		}
		return attributed
	}
	return printList(ctx, c, t, read, "elements", elements, func(e attributedElement) string { return format(e.Value) + c.writerColumns(e.Attribution) })
}

type presence struct {
	Present      []bool            `json:"present"`
	Attributions []api.Attribution `json:"attributions,omitempty"`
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
	var result presence
	for _, answer := range snapshot.Answers {
		result.Present = append(result.Present, answer.Found)
		if c.writers {
			result.Attributions = append(result.Attributions, answer.Attribution)
		}
	}
	err = cli.Show(c.Globals, result, func() {
		for _, answer := range snapshot.Answers {
			fmt.Println(terminal.YesNo(answer.Found) + c.writerColumns(answer.Attribution))
		}
	})
	if err == nil && slices.Contains(result.Present, false) {
		return exit.ErrNo
	}
	return err
}
