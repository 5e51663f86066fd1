// Package input reads files as people save them: lines, tables and JSON, in bounded memory. Where a file is broken or
// ambiguous, the error names the line.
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

// Text is a file decoded to UTF-8.
type Text struct {
	source      *bufio.Reader
	sample      []byte // the start of the file, from which its format is detected
	raw         bool
	onlyCR      bool  // its lines end in CR alone
	newlines    int   // how many have been read
	recordBytes int   // bytes read since the last record
	readErr     error // repeated by every later Read, since a parser may ignore an error that comes with data
}

// Open decodes a file from the named encoding, or from UTF-8 if the name is empty. A byte-order mark overrides the
// name.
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
			decoder = strictDecoder(named)
		}
	}
	switch start, _ := source.Peek(3); {
	case bytes.HasPrefix(start, []byte("\ufeff")):
		_, _ = source.Discard(len(start))
		decoder = encoding.UTF8Validator
	case bytes.HasPrefix(start, []byte{0xff, 0xfe}), bytes.HasPrefix(start, []byte{0xfe, 0xff}):
		decoder = strictDecoder(unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM))
	}
	// The reader keeps returning its error, so Peek loses none.
	t.source = bufio.NewReaderSize(transform.NewReader(source, decoder), sampleBytes)
	sample, _ := t.source.Peek(sampleBytes)
	t.sample, t.onlyCR = bytes.Clone(sample), bytes.Contains(sample, []byte("\r")) && !bytes.Contains(sample, []byte("\n"))
	t.convertLineEnds(t.sample)
	return t, nil
}

// strictDecoder fails on bytes that cannot be decoded. A plain decoder would silently replace them with U+FFFD.
func strictDecoder(e encoding.Encoding) transform.Transformer {
	return transform.Chain(e.NewDecoder(), replacementRejecter{}, encoding.UTF8Validator)
}

// replacementRejecter turns U+FFFD into an invalid byte, so that the UTF-8 validator after it fails there.
type replacementRejecter struct{ transform.NopResetter }

func (replacementRejecter) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	if len(dst) < len(src) {
		return 0, 0, transform.ErrShortDst // a chain's buffers are of one size, so it fits once that is drained
	}
	nDst, nSrc, err = transform.Nop.Transform(dst, src, atEOF)
	if i := bytes.Index(dst[:nDst], []byte("\ufffd")); i >= 0 {
		dst[i] = 0xff
	}
	return nDst, nSrc, err
}

// convertLineEnds turns CR into LF in place, if the file's lines end in CR alone.
func (t *Text) convertLineEnds(data []byte) {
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
	if t.readErr == nil {
		n, t.readErr = t.read(into)
	}
	return n, t.readErr
}

func (t *Text) read(into []byte) (int, error) {
	n, err := t.source.Read(into)
	t.convertLineEnds(into[:n])
	if nul := bytes.IndexByte(into[:n], 0); nul >= 0 && !t.raw {
		n, err = nul, errNUL
	}
	t.newlines += bytes.Count(into[:n], []byte("\n"))
	t.recordBytes += n
	if t.recordBytes > maxRecordBytes {
		return 0, errRecordTooLong
	}
	if errors.Is(err, encoding.ErrInvalidUTF8) {
		err = errNotUTF8
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = atLine(t.newlines+1, err)
	}
	return n, err
}

var (
	errRecordTooLong = errors.New("it runs on past a value's limit of 1 MiB; a quote or a bracket may not be closed")
	errNUL           = errors.New("it has a NUL byte, so the file is binary, or UTF-16 without a byte-order mark; " +
		"save it as UTF-8, or import it with --encoding utf-16le or raw")
	errNotUTF8 = errors.New("it is not UTF-8, or is damaged; " +
		"save it as UTF-8, or import it with --encoding, such as windows-1252, or raw to keep the bytes")
)

// drainForCause returns an encoding error in the sample, if there is one, since that is the likely cause of err.
// Otherwise it returns err. It consumes the text.
func (t *Text) drainForCause(err error) error {
	if _, readErr := io.CopyN(io.Discard, t, sampleBytes); errors.As(readErr, new(lineError)) {
		return readErr
	}
	return err
}
