package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol/object"
)

// tableFlags says how a file is written, where it cannot say so itself.
type tableFlags struct {
	encoding, delimiter string
	noHeader            bool
}

func (f *tableFlags) addTo(command *cobra.Command) *cobra.Command {
	command.Flags().StringVar(&f.encoding, "encoding", "", "the file's `encoding`, such as windows-1252, or raw to keep the bytes (default: UTF-8, or what a byte-order mark says)")
	command.Flags().StringVar(&f.delimiter, "delimiter", "", "the `character` between cells, or tab (default: worked out from the file)")
	command.Flags().BoolVar(&f.noHeader, "no-header", false, "the first row is data, and columns go by number from 1")
	return command
}

func (f *tableFlags) rows(text *input.Text, columns []string, visit func(cells []string) error) error {
	table := input.Table{Columns: columns, NoHeader: f.noHeader}
	switch {
	case f.delimiter == "tab" || f.delimiter == `\t`:
		table.Delimiter = '\t'
	case len(f.delimiter) == 1 && !strings.ContainsAny(f.delimiter, "\"\r\n"):
		table.Delimiter = rune(f.delimiter[0])
	case f.delimiter != "":
		return fmt.Errorf("--delimiter must be one character or tab, not %q", f.delimiter)
	}
	return text.Rows(table, visit)
}

func (c *cli) setImportCommand() *cobra.Command {
	var flags tableFlags
	var column string
	command := c.streaming("import NAME FILE", "Add each line of a file, or each cell of a CSV column", 2, 2, func(ctx context.Context, t target, args []string) error {
		if err := (object.Operation{Kind: object.SetAdd, Name: args[0]}).Check(); err != nil {
			return err
		}
		if column == "" && (flags.noHeader || flags.delimiter != "") {
			return usageError{errors.New("--no-header and --delimiter go with --column")}
		}
		if extension := strings.ToLower(filepath.Ext(args[1])); column == "" && (extension == ".csv" || extension == ".tsv") {
			fmt.Fprintln(os.Stderr, "Without --column, each whole line is an element.")
		}
		return c.load(ctx, t, args[1], flags.encoding, func(text *input.Text, emit func(api.Operation) error) error {
			if column == "" {
				return text.Lines(func(line []byte) error { return emit(api.SetAdd(args[0], string(line))) })
			}
			return flags.rows(text, []string{column}, func(cells []string) error {
				if strings.TrimSpace(cells[0]) == "" {
					return nil
				}
				return emit(api.SetAdd(args[0], cells[0]))
			})
		})
	})
	command.Flags().StringVar(&column, "column", "", "read the file as a table, and take the column of this `name`")
	return flags.addTo(command)
}

type pairFlags struct {
	tableFlags
	format, key, value string
}

func (c *cli) kvImportCommand() *cobra.Command {
	var f pairFlags
	command := c.streaming("import FILE", "Put each row of a CSV, TSV, JSON or JSON Lines file", 1, 1, func(ctx context.Context, t target, args []string) error {
		formats := []string{"csv", "tsv", "json", "jsonl", "ndjson", "object"}
		if f.format != "" && !slices.Contains(formats, f.format) {
			return usageError{fmt.Errorf("--format must be csv, tsv, json, jsonl or object, not %q", f.format)}
		}
		if extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(args[0]), ".")); slices.Contains(formats, extension) {
			f.format = cmp.Or(f.format, extension)
		}
		return c.load(ctx, t, args[0], f.encoding, f.parse)
	})
	explained(command, `A table needs a header that names the columns "key" and "value", or the flags below.
JSON is one object of keys and values, or records such as {"key": "k", "value": "v"}
in a list or a line each. A value that is not a string is stored as compact JSON,
and {"base64": "…"} as its bytes.
If a key stands twice, the last value wins.`)
	command.Flags().StringVar(&f.format, "format", "", "the `format`: csv, tsv, json, jsonl or object (default: from the file's name or start)")
	command.Flags().StringVar(&f.key, "key", "", "the `column` or field that has the keys (default key)")
	command.Flags().StringVar(&f.value, "value", "", "the `column` or field that has the values (default value)")
	return f.addTo(command)
}

func (f *pairFlags) parse(text *input.Text, emit func(api.Operation) error) error {
	key, value := cmp.Or(f.key, "key"), cmp.Or(f.value, "value")
	if f.format == "csv" || f.format == "tsv" || f.format == "" && !text.LooksLikeJSON() {
		if f.noHeader {
			key, value = cmp.Or(f.key, "1"), cmp.Or(f.value, "2")
		}
		if f.noHeader && f.format == "tsv" {
			f.delimiter = cmp.Or(f.delimiter, "tab")
		}
		return f.rows(text, []string{key, value}, func(cells []string) error { return emit(api.Put(cells[0], []byte(cells[1]))) })
	}
	isOneObject := f.format == "object"
	if (f.format == "" || f.format == "json") && f.key == "" {
		var err error
		if isOneObject, err = text.IsOneObject(key, value); err != nil {
			return err
		}
	}
	if isOneObject {
		return text.Members(func(key string, value json.RawMessage) error {
			stored, err := jsonBytes(value)
			return cmp.Or(err, emit(api.Put(key, stored)))
		})
	}
	return text.Records(func(record json.RawMessage) error {
		var fields map[string]json.RawMessage
		if json.Unmarshal(record, &fields) != nil || fields[key] == nil || fields[value] == nil || string(fields[key]) == "null" {
			return fmt.Errorf("it is not an object with the fields %q and %q; name others with --key and --value", key, value)
		}
		name, nameErr := jsonBytes(fields[key])
		stored, err := jsonBytes(fields[value])
		return cmp.Or(nameErr, err, emit(api.Put(string(name), stored)))
	})
}

// jsonBytes takes a string or {"base64": …} for its bytes, and keeps any other JSON as text.
func jsonBytes(value json.RawMessage) (exact api.Bytes, err error) {
	var fields map[string]json.RawMessage
	if value[0] == '"' || json.Unmarshal(value, &fields) == nil && len(fields) == 1 && fields["base64"] != nil {
		err = exact.UnmarshalJSON(value)
		return exact, err
	}
	var compact bytes.Buffer
	err = json.Compact(&compact, value)
	return compact.Bytes(), err
}
