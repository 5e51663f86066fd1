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

// TableFormat holds the flags that describe a table, for what cannot be detected from the file.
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

// PairFormat holds the flags that describe a file of keys and values. Key and Value name columns or JSON fields.
type PairFormat struct {
	TableFormat
	Format, Key, Value string
}

// Parse is a [Parser] that emits a put for each pair.
func (f *PairFormat) Parse(text *input.Text, emit func(api.Operation) error) error {
	if f.Format == "csv" || f.Format == "tsv" || f.Format == "" && !text.LooksLikeJSON() {
		return f.parseTable(text, emit)
	}
	key, value := cmp.Or(f.Key, "key"), cmp.Or(f.Value, "value")
	isOneObject := f.Format == "object"
	if (f.Format == "" || f.Format == "json") && f.Key == "" {
		var err error
		isOneObject, err = text.IsOneObject(key, value)
		if err != nil {
			return err
		}
	}
	if isOneObject {
		return parseObject(text, emit)
	}
	return parseRecords(text, key, value, emit)
}

func (f *PairFormat) parseTable(text *input.Text, emit func(api.Operation) error) error {
	columns := []string{cmp.Or(f.Key, "key"), cmp.Or(f.Value, "value")}
	if f.NoHeader {
		columns = []string{cmp.Or(f.Key, "1"), cmp.Or(f.Value, "2")}
	}
	table := f.TableFormat
	if f.NoHeader && f.Format == "tsv" {
		table.Delimiter = cmp.Or(f.Delimiter, "tab")
	}
	return table.rows(text, columns, func(cells []string) error { return emit(api.Put(cells[0], []byte(cells[1]))) })
}

func parseObject(text *input.Text, emit func(api.Operation) error) error {
	return text.Members(func(key string, value json.RawMessage) error {
		stored, err := jsonBytes(value)
		return cmp.Or(err, emit(api.Put(key, stored)))
	})
}

func parseRecords(text *input.Text, key, value string, emit func(api.Operation) error) error {
	return text.Records(func(record json.RawMessage) error {
		var fields map[string]json.RawMessage
		err := json.Unmarshal(record, &fields)
		if err != nil || fields[key] == nil || fields[value] == nil || string(fields[key]) == "null" {
			return fmt.Errorf("it is not an object with the fields %q and %q; name others with --key and --value", key, value)
		}
		name, nameErr := jsonBytes(fields[key])
		stored, err := jsonBytes(fields[value])
		return cmp.Or(nameErr, err, emit(api.Put(string(name), stored)))
	})
}

// jsonBytes returns the bytes to store for a JSON value. A string or {"base64": …} is decoded, and any other value is
// kept as compact JSON.
func jsonBytes(value json.RawMessage) (exact api.Bytes, err error) {
	if value[0] == '"' || isBase64Object(value) {
		err = exact.UnmarshalJSON(value)
		return exact, err
	}
	var compact bytes.Buffer
	err = json.Compact(&compact, value)
	return compact.Bytes(), err
}

func isBase64Object(value json.RawMessage) bool {
	var fields map[string]json.RawMessage
	err := json.Unmarshal(value, &fields)
	return err == nil && len(fields) == 1 && fields["base64"] != nil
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
