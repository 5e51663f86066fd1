package export

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"hash"
	"io"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

// encoder lays out the lines of an export. Its buffer remembers a failed write, which flush and finish report.
type encoder struct {
	out   *bufio.Writer
	sum   hash.Hash
	lines *json.Encoder

	count     int64
	keys      []KeyHeight // not yet written
	keysBytes int
	by        api.Attribution // of the last operation
}

func newEncoder(file io.Writer, header Header) *encoder {
	e := &encoder{out: bufio.NewWriter(file), sum: sha256.New()}
	e.lines = terminal.NewJSONEncoder(io.MultiWriter(e.out, e.sum))
	header.Format, header.Version, header.Digest = Format, version, digestName
	_ = e.lines.Encode(header)
	return e
}

// add takes an operation as a node lists it, where a put or a delete may have its height as its number.
func (e *encoder) add(o api.Operation, by api.Attribution) {
	if o.Key != nil && o.Number != nil {
		e.addKey(KeyHeight{Key: o.Key, Height: *o.Number, Deleted: o.Op == "kv.del"})
		o.Number = nil
	}
	isImportNote := o.Op == "set.add" && string(o.Name) == ImportsSet
	if o.Op != "kv.del" && !isImportNote {
		e.addWriter(by)
		_ = e.lines.Encode(o)
		e.count++
	}
}

// addWriter writes a line where the writer or the time changes.
func (e *encoder) addWriter(by api.Attribution) {
	isSameTime := by.Time == e.by.Time || by.Time != nil && e.by.Time != nil && by.Time.Equal(*e.by.Time)
	if by.Writer != e.by.Writer || !isSameTime {
		_ = e.lines.Encode(trailerLine{Certificates: []byte{}, More: true, Attribution: by})
		e.by = by
	}
}

func (e *encoder) addKey(key KeyHeight) {
	const fieldNamesBytes = 32
	e.keys = append(e.keys, key)
	e.keysBytes += len(key.Key) + fieldNamesBytes
	if e.keysBytes >= keysLineBytes {
		// To release 1 this is an empty piece of the certificates, which it passes over.
		_ = e.lines.Encode(trailerLine{Certificates: []byte{}, More: true, Keys: e.keys})
		e.keys, e.keysBytes = nil, 0
	}
}

func (e *encoder) addCertificates(page []byte) {
	remaining := len(page)
	for piece := range slices.Chunk(page, certificateLineBytes) {
		remaining -= len(piece)
		_ = e.lines.Encode(trailerLine{Certificates: piece, More: remaining > 0})
	}
}

func (e *encoder) flush() error { return e.out.Flush() }

// finish writes the last line.
func (e *encoder) finish() error {
	line, err := json.Marshal(trailerLine{Operations: &e.count, Keys: e.keys})
	if err != nil {
		return err
	}
	line = bytes.TrimSuffix(line, []byte("}"))
	e.sum.Write(line)
	_, _ = e.out.Write(slices.Concat(line, digestField(e.sum.Sum(nil)), []byte("\n")))
	return e.flush()
}
