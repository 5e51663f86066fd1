// Package document reads and writes the JSON files that people pass around. It owns no state.
//
// Reading is strict, and its memory is bounded by the file's size. A file of version 1 may have
// no field that came later, not even an empty one, so that every release gives it the same verdict.
package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// MaxBytes bounds every file but a receipt.
const MaxBytes = 1 << 20

// bytesPerComma bounds the parts of a file, since each comma can make the decoder allocate a whole element of a list.
const bytesPerComma = 64

// Heading opens every file.
type Heading struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// File is a struct that embeds a [Heading].
type File interface{ Expect(version int) error }

// Later stands for a field that version 1 does not have.
type Later struct{}

// UnmarshalJSON refuses every value, with the one error to which the decoder adds the field's name.
func (*Later) UnmarshalJSON([]byte) error {
	return &json.UnmarshalTypeError{Type: reflect.TypeFor[Later]()}
}

// At returns the heading of a file of this format and version.
func (h Heading) At(version int) Heading { return Heading{h.Format, version} }

// Expect fails unless the file has the version that its content needs, so that each file has one spelling.
func (h Heading) Expect(version int) error {
	if h.Version != version {
		return fmt.Errorf("it has version %d, and its content is of version %d", h.Version, version)
	}
	return nil
}

// Decode reads strict JSON in UTF-8, or in the encoding that its
// byte-order mark names. It takes the wanted version, and every earlier one.
// Additions is a struct with a [Later] in the place of each field that version 2 added to T.
func Decode[T File, Additions any](data []byte, want Heading, maxBytes int) (*T, error) {
	if len(data) > maxBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxBytes)
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, fmt.Errorf("it is not text: %w", err)
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errors.New("it is empty")
	}
	if hasTooManyParts(data, maxBytes) {
		return nil, errors.New("it has too many parts")
	}
	var found Heading
	if err := json.Unmarshal(data, &found); err != nil {
		return nil, explainJSON(data, err)
	}
	if found.Format != want.Format {
		return nil, fmt.Errorf("its format is %.40q, not %q", found.Format, want.Format)
	}
	if found.Version < 1 || found.Version > want.Version {
		known := "version 1"
		if want.Version > 1 {
			known = fmt.Sprint("versions 1 to ", want.Version)
		}
		return nil, fmt.Errorf("it has version %d, and this rala reads %s", found.Version, known)
	}
	if found.Version < want.Version {
		err := json.Unmarshal(data, new(Additions))
		if field, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && field.Type == reflect.TypeFor[Later]() {
			return nil, fmt.Errorf("it has version 1, and its field %q needs version 2", nameOf(field))
		}
	}
	file := new(T)
	if err := StrictDecoder(data).Decode(file); err != nil && !errors.Is(err, io.EOF) {
		return nil, explainJSON(data, err)
	}
	return file, nil
}

func hasTooManyParts(data []byte, maxBytes int) bool {
	return bytes.Count(data, []byte{','}) > maxBytes/bytesPerComma
}

// Fits reports whether [Decode] would find a file within this limit.
func Fits[T File](file T, maxBytes int) bool {
	data := Encode(file)
	return len(data) <= maxBytes && !hasTooManyParts(data, maxBytes)
}

// StrictDecoder refuses unknown fields.
func StrictDecoder(data []byte) *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder
}

func explainJSON(data []byte, err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		if int(syntax.Offset) >= len(data) {
			return errors.New("it is cut short")
		}
		return fmt.Errorf("it is not JSON: line %d: %w", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return errors.New("it is not a JSON object")
		}
		return fmt.Errorf("its field %q cannot be this %.40s", nameOf(mismatch), mismatch.Value)
	}
	return fmt.Errorf("it is damaged: %.200s", strings.TrimPrefix(err.Error(), "json: "))
}

func nameOf(mismatch *json.UnmarshalTypeError) string {
	return mismatch.Field[strings.LastIndex(mismatch.Field, ".")+1:]
}

// Encode returns the text of a file.
func Encode[T File](file T) []byte {
	data, err := json.MarshalIndent(file, "", "  ")
	if err != nil {
		panic(err) // these types hold only what always encodes
	}
	return append(data, '\n')
}
