package devnet

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/demo"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
)

func (c *commands) demoCommand() *cobra.Command {
	var path, encoding, save string
	var keep bool
	run := func(ctx context.Context, _ []string) error {
		options := demo.Options{Out: os.Stdout, Source: terminal.Printable(path), Save: save, Timeout: c.Timeout, Keep: keep}
		if keep {
			options.Dir = cmp.Or(c.Dir, os.Getenv("RALA_DIR"))
		}
		if files, _ := os.ReadDir(options.Dir); len(files) > 0 {
			return exit.Fail(exit.Usage, fmt.Errorf("cannot keep the demo in %s: it is not empty", options.Dir), "choose another --dir.")
		}
		if c.JSON {
			options.Out = os.Stderr
		}
		if path == "" {
			options.Source, options.Lines = "this program's module checksums", demo.ModuleChecksums()
		} else {
			lines, err := demo.ReadLines(ctx, path, encoding, c.Timeout)
			if err != nil {
				return err
			}
			options.Lines = lines
		}
		if len(options.Lines) == 0 {
			return exit.Fail(exit.Usage, fmt.Errorf("there is no line to load in %s", options.Source), "give a text file with --input.")
		}
		if save != "" {
			if err := os.MkdirAll(save, 0o750); err != nil {
				return err
			}
		}
		result, err := demo.Run(ctx, options)
		if err != nil {
			return exit.Fail(exit.Unavailable, fmt.Errorf("the demo failed: %w", err), "")
		}
		return cli.ShowJSON(c.Globals, result)
	}
	command := cli.LongCommand("demo", "Watch a network catch a lying replica and heal itself", 0, 0, run)
	command.Flags().StringVar(&path, "input", "", "a text `file` whose lines to load (default: this program's module checksums)")
	command.Flags().StringVar(&encoding, "encoding", "", "the `encoding` of --input, if it is not UTF-8")
	command.Flags().StringVar(&save, "save", "", "keep proof.json and genesis.json in this `directory`")
	command.Flags().BoolVar(&keep, "keep", false, "leave the network up to explore, in --dir or a temporary directory")
	return command
}
