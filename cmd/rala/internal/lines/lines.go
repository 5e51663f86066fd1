// Package lines reads a text file as people save it.
package lines

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/rala-project/rala/protocol/object"
)

// Each visits every line that is not blank. A byte-order mark picks UTF-8 or
// UTF-16; without one the bytes are kept as they are. A line ends in LF, CRLF,
// CR or the end of the file. The slice lasts for one call.
func Each(r io.Reader, visit func(line []byte) error) error {
	scanner := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	scanner.Buffer(nil, object.MaxElementBytes+len("\r\n")+1)
	scanner.Split(splitLine)
	number := 1
	for ; scanner.Scan(); number++ {
		var err error
		switch line := scanner.Bytes(); {
		case len(line) > object.MaxElementBytes:
			err = errTooLong
		case bytes.IndexByte(line, 0) >= 0:
			err = errors.New("it has a NUL byte, so the file is binary, or UTF-16 without a byte-order mark; save it as UTF-8")
		case len(bytes.TrimSpace(line)) > 0:
			err = visit(line)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d: %w", number, errTooLong)
	}
	return scanner.Err()
}

var errTooLong = errors.New("it is longer than an element's limit of 1 MiB")

func splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end == len(data)-1 && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}
