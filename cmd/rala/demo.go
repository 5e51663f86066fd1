package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/demo"
	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

// maxDemoBytes is a limit because the demo keeps its input in memory, to compare what it reads back.
const maxDemoBytes = 64 << 20

func (c *cli) demoCommand() *cobra.Command {
	var path, encoding, save string
	var keep bool
	command := longCommand("demo", "Watch a network catch a lying replica and heal itself", 0, 0, func(ctx context.Context, _ []string) error {
		options := demo.Options{Out: os.Stdout, Source: printable(path), Save: save, Patience: c.timeout, Keep: keep}
		if keep {
			options.Dir = cmp.Or(c.dir, os.Getenv("RALA_DIR"))
		}
		if files, _ := os.ReadDir(options.Dir); len(files) > 0 {
			return failure{exitUsage, fmt.Errorf("cannot keep the demo in %s: it is not empty", options.Dir), "choose another --dir."}
		}
		if c.json {
			options.Out = os.Stderr
		}
		var err error
		if path == "" {
			options.Source, options.Lines = "this program's module checksums", moduleChecksums()
		} else if options.Lines, err = c.readDemoInput(ctx, path, encoding); err != nil {
			return err
		}
		if len(options.Lines) == 0 {
			return failure{exitUsage, fmt.Errorf("there is no line to load in %s", options.Source), "give a text file with --input."}
		}
		if save != "" {
			if err := os.MkdirAll(save, 0o750); err != nil {
				return err
			}
		}
		result, err := demo.Run(ctx, options)
		if err != nil {
			return failure{exitUnavailable, fmt.Errorf("the demo failed: %w", err), ""}
		}
		return show(c, result, func() {})
	})
	command.Flags().StringVar(&path, "input", "", "a text `file` whose lines to load (default: this program's module checksums)")
	command.Flags().StringVar(&encoding, "encoding", "", "the `encoding` of --input, if it is not UTF-8")
	command.Flags().StringVar(&save, "save", "", "keep proof.json and genesis.json in this `directory`")
	command.Flags().BoolVar(&keep, "keep", false, "leave the network up to explore, in --dir or a temporary directory")
	return command
}

func (c *cli) readDemoInput(ctx context.Context, path, encoding string) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return readInput(ctx, path, func(r io.Reader) (all []string, err error) {
		text, err := input.Open(r, encoding)
		if err != nil {
			return nil, err
		}
		bytes := 0
		err = text.Lines(func(line []byte) error {
			if _, err := api.SetAdd("demo", string(line)).Parse(); err != nil {
				return err
			}
			if bytes += len(line) + 1; bytes > maxDemoBytes {
				return errors.New("the demo loads at most 64 MiB")
			}
			all = append(all, string(line))
			return nil
		})
		return all, err
	})
}

func moduleChecksums() (checksums []string) {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			checksums = append(checksums, fmt.Sprintf("%s %s %s", module.Path, module.Version, module.Sum))
		}
	}
	return checksums
}
