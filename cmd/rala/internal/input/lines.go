package input

import (
	"bufio"
	"bytes"
)

// Lines visits every line that is not blank. A line ends in LF, CRLF, CR or the
// end of the file. The slice lasts for one call.
func (t *Text) Lines(visit func(line []byte) error) error {
	scanner := bufio.NewScanner(t)
	scanner.Buffer(nil, 2*maxRecordBytes)
	scanner.Split(splitLine)
	number := 1
	for ; scanner.Scan() && scanner.Err() == nil; number++ {
		t.recordBytes = 0
		if len(bytes.TrimSpace(scanner.Bytes())) > 0 {
			if err := visit(scanner.Bytes()); err != nil {
				return atLine(number, err)
			}
		}
	}
	return atLine(number, scanner.Err())
}

func splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	// Two searches for a byte are many times faster than one for either.
	line, _, _ = bytes.Cut(data, []byte("\n"))
	line, _, _ = bytes.Cut(line, []byte("\r"))
	end := len(line)
	switch {
	case end == len(data) && atEOF && len(data) > 0:
		return len(data), data, nil
	case end == len(data), data[end] == '\r' && end == len(data)-1 && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, line, nil
	}
	return end + 1, line, nil
}
