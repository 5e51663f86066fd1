package terminal

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-isatty"

	"github.com/rala-project/rala/node/api"
)

func PrintTable(rows [][]string) {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = Printable(row[i])
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush()
}

// Printable spells out whatever a terminal would obey instead of showing.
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

func IsStdout() bool { return isatty.IsTerminal(os.Stdout.Fd()) }

func YesNo(is bool) string {
	if is {
		return "yes"
	}
	return "no"
}

// ForStdout gives a pipe the exact bytes, and a terminal none that it would obey.
func ForStdout() func(api.Bytes) string {
	if IsStdout() {
		return func(data api.Bytes) string { return Printable(string(data)) }
	}
	return func(data api.Bytes) string { return string(data) }
}
