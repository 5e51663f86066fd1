package data

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol/object"
)

func (c *commands) kvCommand() *cobra.Command {
	get := c.readCommand("get KEY", "Print a value; the status is 1 if the key is absent", 1, 1, c.get)
	cli.WithHelp(get, "With --json it also says who wrote the value, and when by the writer's clock.")
	runDel := func(_ context.Context, args []string) ([]api.Operation, error) {
		return []api.Operation{api.Delete(args[0])}, nil
	}
	del := c.writeCommand("del KEY", "Remove a key", 1, 1, runDel)
	return cli.Group("kv", "Read and write the map of keys and values", c.putCommand(), get, del, c.kvListCommand(), c.kvImportCommand())
}

func (c *commands) kvListCommand() *cobra.Command {
	var keysOnly bool
	run := func(ctx context.Context, t target.Target, args []string) error {
		format := c.cellFormatter()
		line := func(item api.Item) string {
			if keysOnly {
				return format(item.Key) + c.writerColumns(item.Attribution)
			}
			return terminal.Printable(string(item.Key)) + "\t" + terminal.Printable(string(item.Value)) + c.writerColumns(item.Attribution)
		}
		items := func(a api.Answer) []api.Item { return a.Items }
		return printList(ctx, c, t, api.List(strings.Join(args, "")), "items", items, line)
	}
	command := c.readCommand("list [PREFIX]", "Print keys and values in byte order, a tab between them", 0, 1, run)
	command.Flags().BoolVar(&keysOnly, "keys", false, "print only the keys")
	return c.withWriters(command)
}

func (c *commands) putCommand() *cobra.Command {
	var path string
	run := func(ctx context.Context, args []string) ([]api.Operation, error) {
		if hasFile, hasValue := path != "", len(args) == 2; hasFile == hasValue {
			return nil, exit.BadUsage(errors.New("give either a VALUE or --file"))
		}
		if path == "" {
			return []api.Operation{api.Put(args[0], []byte(args[1]))}, nil
		}
		value, err := files.Read(ctx, path, func(r io.Reader) ([]byte, error) {
			value, err := io.ReadAll(io.LimitReader(r, object.MaxElementBytes+1))
			if len(value) > object.MaxElementBytes {
				err = errors.New("the value is too large: the limit is 1 MiB")
			}
			return value, err
		})
		return []api.Operation{api.Put(args[0], value)}, err
	}
	command := c.writeCommand("put KEY VALUE", "Set a key", 1, 2, run)
	command.Flags().StringVar(&path, "file", "", "take the value from this `file`, byte for byte, in place of VALUE")
	return command
}

func (c *commands) get(ctx context.Context, t target.Target, args []string) error {
	reader := c.reader(t)
	reader.Attribution = c.JSON
	snapshot, err := reader.Read(ctx, api.Get(args[0]))
	if err != nil {
		return err
	}
	answer := snapshot.Answers[0]
	if !answer.Found {
		return errors.Join(exit.Fail(exit.No, fmt.Errorf("there is no key %q", args[0]), ""), cli.ShowJSON(c.Globals, answer))
	}
	if !c.JSON && !terminal.StdoutIsTerminal() {
		_, err := os.Stdout.Write(answer.Value)
		return err
	}
	return cli.Show(c.Globals, answer, func() {
		for line := range strings.SplitSeq(strings.TrimSuffix(string(answer.Value), "\n"), "\n") {
			fmt.Println(terminal.Printable(line))
		}
	})
}
