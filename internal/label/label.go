// Package label shows replicas to people, in terminals and logs. A replica's operator chooses its name, and may
// choose one that looks like another's. So the ID always comes first, and no name can pass for the text around it.
package label

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"

	"github.com/rala-project/rala/protocol"
)

// maxColumns keeps one long name from pushing a table off the screen.
const maxColumns = 40

// Replica gives a replica's short ID, and its name if it has one.
func Replica(id protocol.ReplicaID, name string) string { return Beside(protocol.Short(id), name) }

// Beside puts a name, if there is one, after an ID.
func Beside(id, name string) string {
	if name == "" {
		return id
	}
	return fmt.Sprintf("%s (%s)", id, Name(name))
}

// Name returns a plain name as it is, and any other in quotes, with what is invisible escaped. A long one is cut short.
func Name(name string) string {
	shown, rest := clip(name)
	if !isPlain(name) {
		shown = strconv.Quote(shown)
	}
	if rest != "" {
		return shown + "…"
	}
	return shown
}

// isPlain is true of words with single spaces between them, and no character that the text around a name uses.
func isPlain(name string) bool {
	isOdd := func(r rune) bool { return !unicode.IsPrint(r) || strings.ContainsRune(`"\(),…`, r) }
	return utf8.ValidString(name) && !strings.ContainsFunc(name, isOdd) && strings.Join(strings.Fields(name), " ") == name
}

// clip splits a name, between two characters, where it would pass maxColumns once it is escaped.
func clip(name string) (head, rest string) {
	columns := 0
	for characters := uniseg.NewGraphemes(name); characters.Next(); {
		columns += uniseg.StringWidth(strconv.Quote(characters.Str())) - len(`""`)
		if columns > maxColumns {
			start, _ := characters.Positions()
			return name[:start], name[start:]
		}
	}
	return name, ""
}
