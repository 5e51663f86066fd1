package terminal

import (
	"regexp"
	"strings"
	"time"

	"github.com/rala-project/rala/node/api"
)

var wholeKey = regexp.MustCompile(`^[0-9a-f]{64}$`)

// Writer returns a writer's name as harmless text, or the start of its key.
func Writer(by api.Attribution) string {
	switch {
	case by.Writer == "":
		return "-"
	case wholeKey.MatchString(by.Writer):
		return by.Writer[:8]
	case strings.ContainsAny(by.Writer[:1], `=+-@"' `): // a spreadsheet would run it as a formula, unless it starts so
		return "'" + Printable(by.Writer)
	}
	return Printable(by.Writer)
}

// Time returns the time that a writer claims, to the second, or a dash if there is none.
func Time(by api.Attribution) string {
	if by.Time == nil {
		return "-"
	}
	return by.Time.UTC().Format(time.RFC3339)
}

// AttributionColumns returns the writer and the time, each after a tab.
func AttributionColumns(by api.Attribution) string { return "\t" + Writer(by) + "\t" + Time(by) }
