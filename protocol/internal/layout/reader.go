// Package layout reads the fixed byte layouts of everything that is signed,
// hashed or stored. Integers are big-endian.
package layout

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
)

var (
	errShort    = errors.New("it ends too soon")
	errTrailing = errors.New("it has bytes left over")
)

// Reader consumes a byte string. After its first failure it returns zeros, so
// a parser checks once, with [Reader.Finish].
type Reader struct {
	rest []byte
	err  error
}

// NewReader reads data, which it does not copy.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// Fail records err, unless something failed before.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.rest = nil
}

// Take returns the next n bytes, or nil if there are fewer.
func (r *Reader) Take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.Fail(errShort)
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

// Fill copies the next bytes into field.
func (r *Reader) Fill(field []byte) { copy(field, r.Take(len(field))) }

// Expect consumes want, and fails with problem on anything else.
func (r *Reader) Expect(want []byte, problem error) {
	if string(r.Take(len(want))) != string(want) {
		r.Fail(problem)
	}
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	var b [1]byte
	r.Fill(b[:])
	return b[0]
}

// Uint32 reads four bytes.
func (r *Reader) Uint32() uint32 {
	var b [4]byte
	r.Fill(b[:])
	return binary.BigEndian.Uint32(b[:])
}

// Uint64 reads eight bytes.
func (r *Reader) Uint64() uint64 {
	var b [8]byte
	r.Fill(b[:])
	return binary.BigEndian.Uint64(b[:])
}

// Count reads a one-byte count of at most limit things.
func (r *Reader) Count(limit int, things string) int {
	n := int(r.Byte())
	if n > limit {
		r.Fail(fmt.Errorf("it has %d %s, and the limit is %d", n, things, limit))
		return 0
	}
	return n
}

// Sized reads what [AppendSized] wrote.
func (r *Reader) Sized() []byte { return r.Take(int(r.Uint32())) }

// Len counts the unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Finish returns the first failure. Unread bytes are one.
func (r *Reader) Finish() error {
	if len(r.rest) > 0 {
		r.Fail(errTrailing)
	}
	return r.err
}

// AppendSized appends field after its length in four bytes.
func AppendSized(data, field []byte) []byte {
	return append(binary.BigEndian.AppendUint32(data, uint32(len(field))), field...)
}

// DecodeHex fills into from exactly as much hexadecimal text.
func DecodeHex(into, text []byte) error {
	if len(text) != 2*len(into) {
		return fmt.Errorf("want %d hexadecimal digits, found %d characters", 2*len(into), len(text))
	}
	_, err := hex.Decode(into, text)
	return err
}
