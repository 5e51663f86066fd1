// Package input reads files as people save them: lines, tables and JSON, in
// flat memory. Where a file is broken or ambiguous, the error names the line.
package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Raw is the encoding that keeps a file's bytes, whatever they are.
const Raw = "raw"

const (
	sampleBytes    = 64 << 10
	maxRecordBytes = 8 << 20 // a value of 1 MiB, with every byte escaped
)

// Text is a file as UTF-8.
type Text struct {
	source   *bufio.Reader
	sample   []byte // its start
	raw      bool
	onlyCR   bool  // its lines end in CR alone
	newlines int   // that have been read
	pending  int   // bytes read since the last record
	fault    error // returned for ever, since a decoder may overlook one that comes with data
}

// Open decodes a file. A byte-order mark stands over the encoding, which is UTF-8 if it is empty.
func Open(r io.Reader, name string) (*Text, error) {
	t, source := &Text{raw: name == Raw}, bufio.NewReader(r)
	decoder := encoding.UTF8Validator
	if t.raw {
		decoder = transform.Nop
	} else if name != "" {
		named, err := htmlindex.Get(name)
		if err != nil {
			return nil, fmt.Errorf("%.40q is no encoding; try utf-8, utf-16le, windows-1252, shift_jis or raw", name)
		} else if named != unicode.UTF8 {
			decoder = strictly(named)
		}
	}
	switch start, _ := source.Peek(3); {
	case bytes.HasPrefix(start, []byte("\ufeff")):
		_, _ = source.Discard(len(start))
		decoder = encoding.UTF8Validator
	case bytes.HasPrefix(start, []byte{0xff, 0xfe}), bytes.HasPrefix(start, []byte{0xfe, 0xff}):
		decoder = strictly(unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM))
	}
	// The reader keeps returning its error, so Peek loses none.
	t.source = bufio.NewReaderSize(transform.NewReader(source, decoder), sampleBytes)
	sample, _ := t.source.Peek(sampleBytes)
	t.sample, t.onlyCR = bytes.Clone(sample), bytes.Contains(sample, []byte("\r")) && !bytes.Contains(sample, []byte("\n"))
	t.mendLineEnds(t.sample)
	return t, nil
}

// strictly turns what cannot be decoded into a byte that the validator refuses, where a decoder would put U+FFFD.
func strictly(e encoding.Encoding) transform.Transformer {
	return transform.Chain(e.NewDecoder(), spoiler{}, encoding.UTF8Validator)
}

type spoiler struct{ transform.NopResetter }

func (spoiler) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	if len(dst) < len(src) {
		return 0, 0, transform.ErrShortDst // a chain's buffers are of one size, so it fits once that is drained
	}
	nDst, nSrc, err = transform.Nop.Transform(dst, src, atEOF)
	if i := bytes.Index(dst[:nDst], []byte("\ufffd")); i >= 0 {
		dst[i] = 0xff
	}
	return nDst, nSrc, err
}

func (t *Text) mendLineEnds(data []byte) {
	for i := 0; t.onlyCR && i < len(data); i++ {
		if data[i] == '\r' {
			data[i] = '\n'
		}
	}
}

// lineError is a failure whose line is known.
type lineError struct {
	line int
	error
}

func (e lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.error) }
func (e lineError) Unwrap() error { return e.error }

func atLine(line int, err error) error {
	if _, placed := errors.AsType[lineError](err); placed || err == nil {
		return err
	}
	return lineError{line, err}
}

func (t *Text) Read(into []byte) (n int, _ error) {
	if t.fault == nil {
		n, t.fault = t.read(into)
	}
	return n, t.fault
}

func (t *Text) read(into []byte) (int, error) {
	n, err := t.source.Read(into)
	t.mendLineEnds(into[:n])
	if nul := bytes.IndexByte(into[:n], 0); nul >= 0 && !t.raw {
		n, err = nul, errors.New("it has a NUL byte, so the file is binary, or UTF-16 without a byte-order mark; save it as UTF-8, or import it with --encoding utf-16le or raw")
	}
	t.newlines += bytes.Count(into[:n], []byte("\n"))
	if t.pending += n; t.pending > maxRecordBytes {
		return 0, errUnending
	}
	if errors.Is(err, encoding.ErrInvalidUTF8) {
		err = errors.New("it is not UTF-8, or is damaged; save it as UTF-8, or import it with --encoding, such as windows-1252, or raw to keep the bytes")
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = atLine(t.newlines+1, err)
	}
	return n, err
}

var errUnending = errors.New("it runs on past a value's limit of 1 MiB; a quote or a bracket may not be closed")

// failure prefers a fault of the encoding, if one is in the sample, to what that made of the file's structure.
func (t *Text) failure(err error) error {
	if _, fault := io.CopyN(io.Discard, t, sampleBytes); errors.As(fault, new(lineError)) {
		return fault
	}
	return err
}
