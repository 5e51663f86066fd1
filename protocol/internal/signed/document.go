package signed

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// MaxDocumentBytes bounds a genesis or proof file.
const MaxDocumentBytes = 1 << 20

// heading opens every JSON file that people pass around.
type heading struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type document interface {
	genesisFile | proofFile | receiptFile | cardFile | motionFile
}

// at returns the heading of a file of this format and version.
func (h heading) at(version int) heading { return heading{h.Format, version} }

// expect fails unless the file has the version that its content needs, so that each file has one spelling.
func (h heading) expect(version int) error {
	if h.Version != version {
		return fmt.Errorf("it has version %d, and its content is of version %d", h.Version, version)
	}
	return nil
}

// decodeDocument reads strict JSON in UTF-8, or in the encoding that its
// byte-order mark names. It takes the wanted version, and every earlier one.
func decodeDocument[T document](data []byte, want heading, maxBytes int) (*T, error) {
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
	// Each comma can make the decoder allocate a whole element of a list.
	if bytes.Count(data, []byte{','}) > maxBytes/64 {
		return nil, errors.New("it has too many parts")
	}
	var found heading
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
	file := new(T)
	if err := strictDecoder(data).Decode(file); err != nil && !errors.Is(err, io.EOF) {
		return nil, explainJSON(data, err)
	}
	return file, nil
}

func strictDecoder(data []byte) *json.Decoder {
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
		return fmt.Errorf("its field %q cannot be this %.40s", mismatch.Field[strings.LastIndex(mismatch.Field, ".")+1:], mismatch.Value)
	}
	return fmt.Errorf("it is damaged: %.200s", strings.TrimPrefix(err.Error(), "json: "))
}

func encodeDocument[T document](file T) []byte {
	data, err := json.MarshalIndent(file, "", "  ")
	if err != nil {
		panic(err) // these types hold only what always encodes
	}
	return append(data, '\n')
}
