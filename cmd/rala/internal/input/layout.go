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
	padded     bool // a space follows each delimiter
	bareQuotes bool // cells have quotes that mean nothing
	skip       int  // the lines before the first row
	width      int
	columns    []int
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

func (table Table) findLayout(sample string, isCut bool) (l layout, err error) {
	lines := strings.SplitAfter(sample, "\n")
	if isCut && len(lines) > 1 {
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
		l, err = table.byNumber(lines, first, delimiters)
	} else {
		l, err = table.byName(lines, first, delimiters)
	}
	if err == nil {
		_, quoting := l.reader(strings.NewReader(strings.Join(lines[l.skip:], ""))).ReadAll()
		l.bareQuotes = errors.Is(quoting, csv.ErrBareQuote)
	}
	return l, err
}

// byName takes the first line that has the names. If that is one word, it may be a title, so a wider one stands over it.
func (table Table) byName(lines []string, first int, delimiters []rune) (found layout, err error) {
	for i := first; i < min(len(lines), maxTitleLines) && found.width < 2; i++ {
		for _, delimiter := range delimiters {
			l, err := table.asHeader(lines[i], delimiter)
			if err != nil {
				return l, atLine(i+1, err)
			}
			if l.skip = i + 1; len(l.columns) == len(table.Columns) && l.width > found.width {
				found = l
			}
		}
	}
	if found.width > 0 {
		return found, nil
	}
	best, _ := mostRegular(lines[first:], delimiters)
	i := slices.IndexFunc(lines, func(line string) bool { return len(best.cells(line)) == best.width })
	if i < 0 {
		return best, errors.New("it is empty")
	}
	return best, atLine(i+1, fmt.Errorf("no header has the columns %q, and the first row is %.60q; name the columns, or give --no-header if that row is data",
		table.Columns, best.cells(lines[i])))
}

func (table Table) asHeader(line string, delimiter rune) (layout, error) {
	l := layout{delimiter: delimiter}
	loose := layout{delimiter: delimiter, bareQuotes: true}.cells(line)
	l.padded = delimiter != '\t' && len(loose) > 1 && !slices.ContainsFunc(loose[1:], func(cell string) bool { return !strings.HasPrefix(cell, " ") })
	header := l.cells(line)
	for _, name := range table.Columns {
		isIt := func(cell string) bool { return strings.EqualFold(strings.TrimSpace(cell), name) }
		if column := slices.IndexFunc(header, isIt); column >= 0 && slices.ContainsFunc(header[column+1:], isIt) {
			return l, fmt.Errorf("the header has two columns named %q", name)
		} else if column >= 0 {
			l.columns = append(l.columns, column)
		}
	}
	l.width = len(header)
	return l, nil
}

func (table Table) byNumber(lines []string, first int, delimiters []rune) (layout, error) {
	l, rival := mostRegular(lines[first:], delimiters)
	if rival != 0 {
		return l, atLine(first+1, fmt.Errorf("both %q and %q could part the cells; give --delimiter", l.delimiter, rival))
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

// mostRegular picks the delimiter that gives the most rows one width, if that is half of them, and names another if it does as well.
func mostRegular(lines []string, delimiters []rune) (best layout, rival rune) {
	best, most := layout{delimiter: delimiters[0], width: 1}, 0
	for _, delimiter := range delimiters {
		l, counts := layout{delimiter: delimiter, bareQuotes: true}, map[int]int{}
		for _, line := range lines {
			width := len(l.cells(line))
			if counts[width]++; width > 1 && counts[width] > most {
				best, most, rival = layout{delimiter: delimiter, width: width}, counts[width], 0
			} else if width > 1 && counts[width] == most && delimiter != best.delimiter {
				rival = delimiter
			}
		}
	}
	if rows := len(slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return strings.TrimSpace(line) == "" })); 2*most < rows {
		return layout{delimiter: delimiters[0], width: 1}, 0
	}
	return best, rival
}
