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
		return t.drainForCause(err)
	}
	rest := bufio.NewReader(t)
	for range l.skip {
		if _, err := rest.ReadString('\n'); err != nil && !errors.Is(err, io.EOF) {
			return atLine(t.newlines+1, err)
		}
	}
	next, cells := l.quotedRows(rest), make([]string, len(l.columns))
	if l.bareQuotes {
		next = l.plainRows(rest)
	}
	for {
		row, line, err := next()
		t.recordBytes = 0
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil && isBlank(row) {
			continue
		}
		if err == nil {
			err = l.pick(row, cells)
		}
		if err == nil {
			err = visit(cells)
		}
		if err != nil {
			return atLine(l.skip+line, err)
		}
	}
}

type rowReader func() (row []string, line int, err error)

const quotingHint = `quote the whole cell, and double each " in it`

func (l layout) quotedRows(r io.Reader) rowReader {
	reader, line := l.reader(r), 1
	return func() ([]string, int, error) {
		row, err := reader.Read()
		if broken, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, broken.StartLine, fmt.Errorf("%w; %s", broken.Err, quotingHint)
		}
		if len(row) > 0 {
			line, _ = reader.FieldPos(0)
		}
		return row, line, err
	}
}

// plainRows reads a table in which quotes are ordinary characters. It refuses a cell that starts with a quote, which
// would be ambiguous.
func (l layout) plainRows(r *bufio.Reader) rowReader {
	line, delimiter := 0, string(l.delimiter)
	if l.padded {
		delimiter += " "
	}
	return func() ([]string, int, error) {
		text, err := r.ReadString('\n')
		line++
		if err != nil && (text == "" || !errors.Is(err, io.EOF)) {
			return nil, line, err
		}
		row := strings.Split(strings.TrimSuffix(strings.TrimSuffix(text, "\n"), "\r"), delimiter)
		if slices.ContainsFunc(row, func(cell string) bool { return strings.HasPrefix(cell, `"`) }) {
			return nil, line, errors.New(`a cell starts with ", and others have one that is not quoted; ` + quotingHint)
		}
		return row, line, nil
	}
}

func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) != "" })
}

// pick copies the wanted cells of a row.
func (l layout) pick(row, cells []string) error {
	if len(row) <= slices.Max(l.columns) || len(row) > l.width && !isBlank(row[l.width:]) {
		return fmt.Errorf("it has %d cells, and the table has %d; a cell that holds %q must be in quotes", len(row), l.width, l.delimiter)
	}
	for i, column := range l.columns {
		cells[i] = row[column]
	}
	return nil
}
