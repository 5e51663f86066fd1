package input

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// layout is how a table is written.
type layout struct {
	delimiter  rune
	padded     bool  // a space follows each delimiter
	bareQuotes bool  // quotes are ordinary characters, and do not enclose cells
	skip       int   // the lines before the first row
	width      int   // the cells in a row
	columns    []int // the indexes of the wanted cells
}

func (l layout) reader(r io.Reader) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma, reader.TrimLeadingSpace, reader.LazyQuotes = l.delimiter, l.padded, l.bareQuotes
	reader.FieldsPerRecord, reader.ReuseRecord = -1, true
	return reader
}

func (l layout) cells(line string) []string {
	cells, _ := l.reader(strings.NewReader(line)).Read()
	return cells
}

// maxTitleLines is how far down a header is looked for.
const maxTitleLines = 50

// findLayout detects the layout from the start of the file. If the sample is truncated, its last line is ignored.
func (table Table) findLayout(sample string, truncated bool) (l layout, err error) {
	lines := strings.SplitAfter(sample, "\n")
	if truncated && len(lines) > 1 {
		lines = lines[:len(lines)-1]
	}
	delimiters, first := []rune(",;\t|"), 0
	if named, ok := strings.CutPrefix(strings.TrimRight(lines[0], "\r\n"), "sep="); ok && len(named) == 1 && named != `"` {
		delimiters, first = []rune(named), 1 // as Excel writes it
	}
	if table.Delimiter != 0 {
		delimiters = []rune{table.Delimiter}
	}
	if table.NoHeader {
		l, err = table.layoutWithoutHeader(lines, first, delimiters)
	} else {
		l, err = table.layoutFromHeader(lines, first, delimiters)
	}
	if err == nil {
		_, quoting := l.reader(strings.NewReader(strings.Join(lines[l.skip:], ""))).ReadAll()
		l.bareQuotes = errors.Is(quoting, csv.ErrBareQuote)
	}
	return l, err
}

// layoutFromHeader finds the first line that names all the wanted columns. A line of one cell may be just a title, so
// the search then goes on for a wider one.
func (table Table) layoutFromHeader(lines []string, first int, delimiters []rune) (found layout, err error) {
	for i := first; i < min(len(lines), maxTitleLines) && found.width < 2; i++ {
		for _, delimiter := range delimiters {
			l, err := table.asHeader(lines[i], delimiter)
			if err != nil {
				return l, atLine(i+1, err)
			}
			l.skip = i + 1
			if len(l.columns) == len(table.Columns) && l.width > found.width {
				found = l
			}
		}
	}
	if found.width > 0 {
		return found, nil
	}
	best, _ := guessDelimiter(lines[first:], delimiters)
	i := slices.IndexFunc(lines, func(line string) bool { return len(best.cells(line)) == best.width })
	if i < 0 {
		return best, errors.New("it is empty")
	}
	return best, atLine(i+1, fmt.Errorf("no header has the columns %q, and the first row is %.60q; "+
		"name the columns, or give --no-header if that row is data", table.Columns, best.cells(lines[i])))
}

// asHeader reads a line as a header. The layout lists those of the wanted columns that it has.
func (table Table) asHeader(line string, delimiter rune) (layout, error) {
	l := layout{delimiter: delimiter}
	loose := layout{delimiter: delimiter, bareQuotes: true}.cells(line)
	l.padded = delimiter != '\t' && len(loose) > 1 && !slices.ContainsFunc(loose[1:], func(cell string) bool { return !strings.HasPrefix(cell, " ") })
	header := l.cells(line)
	for _, name := range table.Columns {
		hasName := func(cell string) bool { return strings.EqualFold(strings.TrimSpace(cell), name) }
		if column := slices.IndexFunc(header, hasName); column >= 0 && slices.ContainsFunc(header[column+1:], hasName) {
			return l, fmt.Errorf("the header has two columns named %q", name)
		} else if column >= 0 {
			l.columns = append(l.columns, column)
		}
	}
	l.width = len(header)
	return l, nil
}

func (table Table) layoutWithoutHeader(lines []string, first int, delimiters []rune) (layout, error) {
	l, tied := guessDelimiter(lines[first:], delimiters)
	if tied != 0 {
		return l, atLine(first+1, fmt.Errorf("both %q and %q could part the cells; give --delimiter", l.delimiter, tied))
	}
	l.skip = first
	for _, text := range table.Columns {
		number, err := strconv.Atoi(text)
		if err != nil || number < 1 || number > l.width {
			return l, fmt.Errorf("without a header a column is a number from 1 to %d, not %q", l.width, text)
		}
		l.columns = append(l.columns, number-1)
	}
	return l, nil
}

// guessDelimiter picks the delimiter that splits the most rows into the same number of cells. If that is under half of
// the rows, the table is taken to have one column. If another delimiter does equally well, it is returned as tied.
func guessDelimiter(lines []string, delimiters []rune) (best layout, tied rune) {
	best, most := layout{delimiter: delimiters[0], width: 1}, 0
	for _, delimiter := range delimiters {
		l, counts := layout{delimiter: delimiter, bareQuotes: true}, map[int]int{}
		for _, line := range lines {
			width := len(l.cells(line))
			counts[width]++
			if width > 1 && counts[width] > most {
				best, most, tied = layout{delimiter: delimiter, width: width}, counts[width], 0
			} else if width > 1 && counts[width] == most && delimiter != best.delimiter {
				tied = delimiter
			}
		}
	}
	rows := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return strings.TrimSpace(line) == "" })
	if 2*most < len(rows) {
		return layout{delimiter: delimiters[0], width: 1}, 0
	}
	return best, tied
}
