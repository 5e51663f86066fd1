package terminal

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// NewJSONEncoder returns an encoder that also escapes the control characters which JSON allows in a string, and a terminal obeys.
func NewJSONEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(controlEscaper{w})
	encoder.SetEscapeHTML(false)
	return encoder
}

// controlEscaper is given whole documents, so no character is split between two writes.
type controlEscaper struct{ io.Writer }

func (e controlEscaper) Write(document []byte) (int, error) {
	isControl := func(r rune) bool { return r >= 0x7f && (r <= 0x9f || unicode.Is(unicode.Bidi_Control, r)) }
	if !bytes.ContainsFunc(document, isControl) {
		return e.Writer.Write(document)
	}
	var escaped []byte
	for _, r := range string(document) {
		if isControl(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	if _, err := e.Writer.Write(escaped); err != nil {
		return 0, err
	}
	return len(document), nil
}
