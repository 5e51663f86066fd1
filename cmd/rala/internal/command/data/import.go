package data

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/importer"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/protocol/object"
)

func addTableFlags(command *cobra.Command, f *importer.TableFormat) *cobra.Command {
	command.Flags().StringVar(&f.Encoding, "encoding", "",
		"the file's `encoding`, such as windows-1252, or raw to keep the bytes (default: UTF-8, or what a byte-order mark says)")
	command.Flags().StringVar(&f.Delimiter, "delimiter", "", "the `character` between cells, or tab (default: worked out from the file)")
	command.Flags().BoolVar(&f.NoHeader, "no-header", false, "the first row is data, and columns go by number from 1")
	return command
}

func (c *commands) setImportCommand() *cobra.Command {
	var flags importer.TableFormat
	var column string
	run := func(ctx context.Context, t target.Target, args []string) error {
		if err := (object.Operation{Kind: object.SetAdd, Name: args[0]}).Check(); err != nil {
			return err
		}
		if column == "" && (flags.NoHeader || flags.Delimiter != "") {
			return exit.BadUsage(errors.New("--no-header and --delimiter go with --column"))
		}
		if extension := strings.ToLower(filepath.Ext(args[1])); column == "" && (extension == ".csv" || extension == ".tsv") {
			fmt.Fprintln(os.Stderr, "Without --column, each whole line is an element.")
		}
		return c.importFile(ctx, t, args[1], flags.Encoding, flags.SetElements(args[0], column))
	}
	command := c.Streaming("import NAME FILE", "Add each line of a file, or each cell of a CSV column", 2, 2, run)
	command.Flags().StringVar(&column, "column", "", "read the file as a table, and take the column of this `name`")
	return addTableFlags(command, &flags)
}

func (c *commands) kvImportCommand() *cobra.Command {
	var f importer.PairFormat
	run := func(ctx context.Context, t target.Target, args []string) error {
		formats := []string{"csv", "tsv", "json", "jsonl", "ndjson", "object"}
		if f.Format != "" && !slices.Contains(formats, f.Format) {
			return exit.BadUsage(fmt.Errorf("--format must be csv, tsv, json, jsonl or object, not %q", f.Format))
		}
		if extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(args[0]), ".")); slices.Contains(formats, extension) {
			f.Format = cmp.Or(f.Format, extension)
		}
		return c.importFile(ctx, t, args[0], f.Encoding, f.Parse)
	}
	command := c.Streaming("import FILE", "Put each row of a CSV, TSV, JSON or JSON Lines file", 1, 1, run)
	cli.WithHelp(command, `A table needs a header that names the columns "key" and "value", or the flags below.
JSON is one object of keys and values, or records such as {"key": "k", "value": "v"}
in a list or a line each. A value that is not a string is stored as compact JSON,
and {"base64": "…"} as its bytes.
If a key stands twice, the last value wins.`)
	command.Flags().StringVar(&f.Format, "format", "", "the `format`: csv, tsv, json, jsonl or object (default: from the file's name or start)")
	command.Flags().StringVar(&f.Key, "key", "", "the `column` or field that has the keys (default key)")
	command.Flags().StringVar(&f.Value, "value", "", "the `column` or field that has the values (default value)")
	return addTableFlags(command, &f.TableFormat)
}

func (c *commands) importFile(ctx context.Context, t target.Target, path, encoding string, parse importer.Parser) error {
	total, err := importer.Import(ctx, t, path, encoding, parse)
	if err != nil {
		return err
	}
	return c.showImported(total)
}

func (c *commands) showImported(total int64) error {
	return cli.Show(c.Globals, map[string]int64{"imported": total}, func() { fmt.Fprintf(os.Stderr, "Imported %d records.\n", total) })
}

func (c *commands) importCommand() *cobra.Command {
	var force bool
	run := func(ctx context.Context, t target.Target, paths []string) error {
		total, err := importer.ImportExports(ctx, t, paths, force)
		if err != nil {
			return err
		}
		return c.showImported(total)
	}
	command := c.Streaming("import FILE...", "Merge exports into the network; doing it twice does no harm", 1, cli.Unlimited, run)
	command.Flags().BoolVar(&force, "force", false, "put the keys even if a newer export of that network was imported before")
	return cli.WithHelp(command, `Give the exports of one network's survivors together, in any order. Each key then gets the
latest write that any of them knew of, be it a put or a delete. If a file is damaged,
nothing is written.`)
}
