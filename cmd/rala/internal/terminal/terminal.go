// Package terminal prints tables, progress bars and stored data. Anyone may have written that data, so control
// characters are escaped before they reach a terminal.
package terminal

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-isatty"
	"github.com/rivo/uniseg"

	"github.com/rala-project/rala/node/api"
)

// PrintTable prints rows in aligned columns, and escapes each cell.
func PrintTable(rows [][]string) { fmt.Print(formatTable(rows)) }

// formatTable measures cells as a terminal does, where a character may take two columns or none.
func formatTable(rows [][]string) string {
	const gap = 2
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row[:max(len(row)-1, 0)] {
			widths[i] = max(widths[i], uniseg.StringWidth(Printable(cell)))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		for i, cell := range row {
			cell = Printable(cell)
			b.WriteString(cell)
			if i < len(row)-1 {
				b.WriteString(strings.Repeat(" ", widths[i]+gap-uniseg.StringWidth(cell)))
			}
		}
		b.WriteByte('\n')
	}
	return b.String()
}

// Printable escapes control characters and invalid UTF-8, which a terminal might act on instead of showing.
func Printable(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			b.WriteString(text[:size])
		}
		text = text[size:]
	}
	return b.String()
}

// StdoutIsTerminal reports whether a person is probably reading the output.
func StdoutIsTerminal() bool { return isatty.IsTerminal(os.Stdout.Fd()) }

// YesNo spells out a boolean.
func YesNo(is bool) string {
	if is {
		return "yes"
	}
	return "no"
}

// StdoutFormatter returns a function that escapes data if the output is a terminal, and keeps the exact bytes if not.
func StdoutFormatter() func(api.Bytes) string {
	if StdoutIsTerminal() {
		return func(data api.Bytes) string { return Printable(string(data)) }
	}
	return func(data api.Bytes) string { return string(data) }
}
