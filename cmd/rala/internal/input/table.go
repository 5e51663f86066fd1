package input

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Table says which columns of a CSV or TSV file to read.
type Table struct {
	Columns   []string // their names or, without a header, their numbers from 1
	NoHeader  bool
	Delimiter rune // 0 to work it out
}

// Rows visits the wanted cells of every row that is not blank.
func (t *Text) Rows(table Table, visit func(cells []string) error) error {
	l, err := table.findLayout(string(t.sample), len(t.sample) == sampleBytes)
	if err != nil {
		return t.failure(err)
	}
	rest := bufio.NewReader(t)
	for range l.skip {
		if _, err := rest.ReadString('\n'); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	reader, cells := l.reader(rest), make([]string, len(l.columns))
	for {
		row, err := reader.Read()
		if broken, ok := errors.AsType[*csv.ParseError](err); ok {
			return atLine(l.skip+broken.StartLine, fmt.Errorf(`%w; quote the whole cell, and double each " in it`, broken.Err))
		} else if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			line, _ := reader.FieldPos(0)
			return atLine(l.skip+line, err)
		}
		if t.pending = 0; isBlank(row) {
			continue
		}
		if err = l.check(row); err == nil {
			for i, column := range l.columns {
				cells[i] = row[column]
			}
			err = visit(cells)
		}
		if line, _ := reader.FieldPos(0); err != nil {
			return atLine(l.skip+line, err)
		}
	}
}

func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) != "" })
}

func (l layout) check(row []string) error {
	switch {
	case len(row) <= slices.Max(l.columns) || len(row) > l.width && !isBlank(row[l.width:]):
		return fmt.Errorf("it has %d cells, and the table has %d; a cell that holds %q must be in quotes", len(row), l.width, l.delimiter)
	case l.bareQuotes && slices.ContainsFunc(row, func(cell string) bool { return strings.Contains(cell, "\n") }):
		return errors.New(`a cell starts with " and does not end on this line; quote the whole cell, and double each " in it`)
	}
	return nil
}
