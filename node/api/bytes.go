package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/danielgtaylor/huma/v2"
)

// Bytes is users' data in JSON: a string if it is UTF-8, and {"base64": …} if not.
type Bytes []byte

type binary struct {
	Base64 *[]byte `json:"base64"`
}

// MarshalJSON picks the form that keeps the bytes exactly.
func (b Bytes) MarshalJSON() ([]byte, error) {
	switch {
	case !utf8.Valid(b):
		return json.Marshal(binary{(*[]byte)(&b)})
	case !needsEscapes(b) && !bytes.ContainsFunc(b, isControl):
		return slices.Concat([]byte{'"'}, b, []byte{'"'}), nil
	}
	quoted, err := json.Marshal(string(b))
	var escaped []byte
	for _, r := range string(quoted) {
		if isControl(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	return escaped, err
}

// isControl reports whether r is a control character that JSON leaves unescaped and a terminal would obey.
func isControl(r rune) bool { return r >= 0x7f && (r <= 0x9f || unicode.Is(unicode.Bidi_Control, r)) }

// decodedExactly reports whether text is what quoted said. It is not if the decoder replaced half a surrogate pair with U+FFFD.
func decodedExactly(text string, quoted []byte) bool {
	const replacement = "\ufffd"
	found := strings.Count(text, replacement)
	return found == 0 || found <= bytes.Count(quoted, []byte(replacement))+bytes.Count(bytes.ToLower(quoted), []byte(`\ufffd`))
}

func needsEscapes(text []byte) bool {
	return slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c == '"' || c == '\\' })
}

// UnmarshalJSON takes either form.
func (b *Bytes) UnmarshalJSON(data []byte) error {
	var text string
	var wrapped binary
	switch {
	case data[0] == '"' && utf8.Valid(data) && !needsEscapes(data[1:len(data)-1]):
		*b = append(Bytes{}, data[1:len(data)-1]...)
	case data[0] == '"' && utf8.Valid(data) && json.Unmarshal(data, &text) == nil && decodedExactly(text, data):
		*b = append(Bytes{}, text...)
	case data[0] == '{' && json.Unmarshal(data, &wrapped) == nil && wrapped.Base64 != nil:
		*b = *wrapped.Base64
	default:
		return errors.New(`a name, key or value must be a UTF-8 string or {"base64": "…"}`)
	}
	return nil
}

// Schema describes both forms in the OpenAPI document.
//
// Deprecated: This is exported only for the node's HTTP server.
func (Bytes) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{
		{Type: huma.TypeString},
		{Type: huma.TypeObject, Required: []string{"base64"}, Properties: map[string]*huma.Schema{
			"base64": {Type: huma.TypeString, ContentEncoding: "base64"},
		}},
	}}
}
