package importer

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

// TableFormat says how a file is written, where it cannot say so itself.
type TableFormat struct {
	Encoding, Delimiter string
	NoHeader            bool
}

func (f *TableFormat) rows(text *input.Text, columns []string, visit func(cells []string) error) error {
	table := input.Table{Columns: columns, NoHeader: f.NoHeader}
	switch {
	case f.Delimiter == "tab" || f.Delimiter == `\t`:
		table.Delimiter = '\t'
	case len(f.Delimiter) == 1 && !strings.ContainsAny(f.Delimiter, "\"\r\n"):
		table.Delimiter = rune(f.Delimiter[0])
	case f.Delimiter != "":
		return fmt.Errorf("--delimiter must be one character or tab, not %q", f.Delimiter)
	}
	return text.Rows(table, visit)
}

type PairFormat struct {
	TableFormat
	Format, Key, Value string
}

func (f *PairFormat) Parse(text *input.Text, emit func(api.Operation) error) error {
	key, value := cmp.Or(f.Key, "key"), cmp.Or(f.Value, "value")
	if f.Format == "csv" || f.Format == "tsv" || f.Format == "" && !text.LooksLikeJSON() {
		if f.NoHeader {
			key, value = cmp.Or(f.Key, "1"), cmp.Or(f.Value, "2")
		}
		if f.NoHeader && f.Format == "tsv" {
			f.Delimiter = cmp.Or(f.Delimiter, "tab")
		}
		return f.rows(text, []string{key, value}, func(cells []string) error { return emit(api.Put(cells[0], []byte(cells[1]))) })
	}
	isOneObject := f.Format == "object"
	if (f.Format == "" || f.Format == "json") && f.Key == "" {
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

// SetElements returns a parser that adds to a set each line of a file or, if a column is named, each cell of it that is not blank.
func (f *TableFormat) SetElements(set, column string) Parser {
	return func(text *input.Text, emit func(api.Operation) error) error {
		if column == "" {
			return text.Lines(func(line []byte) error { return emit(api.SetAdd(set, string(line))) })
		}
		return f.rows(text, []string{column}, func(cells []string) error {
			if strings.TrimSpace(cells[0]) == "" {
				return nil
			}
			return emit(api.SetAdd(set, cells[0]))
		})
	}
}
