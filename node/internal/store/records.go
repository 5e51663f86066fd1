package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// readRecords visits the records of a log, or of a manifest, whose number is 0. It returns how many bytes are intact.
// Like Pebble, it takes damage that no later record contradicts for the end.
func readRecords(fs vfs.FS, path string, number uint64, visit func([]byte)) (intact int64, err error) {
	file, err := fs.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	records := withFileNumber(record.NewReader, file, number)
	var content bytes.Buffer
	for {
		next, err := records.Next()
		if err == nil {
			content.Reset()
			_, err = content.ReadFrom(next)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, record.ErrUnexpectedEOF) {
			return intact, nil
		} else if err != nil {
			return intact, err
		}
		intact = records.Offset()
		visit(content.Bytes())
	}
}

// withFileNumber converts the number to a type that Pebble does not export.
func withFileNumber[Number ~uint64](open func(io.Reader, Number) *record.Reader, file io.Reader, number uint64) *record.Reader {
	return open(file, Number(number))
}

// firstLiveLog reads from a manifest's record the number below which all logs are flushed, or 0 if it gives none.
// That field comes first, or second after the name of the comparer.
func firstLiveLog(edit []byte) uint64 {
	const tagComparer, tagLogNumber = 1, 2
	r := bytes.NewBuffer(edit)
	tag, _ := binary.ReadUvarint(r)
	if tag == tagComparer {
		length, _ := binary.ReadUvarint(r)
		r.Next(int(min(length, uint64(r.Len()))))
		tag, _ = binary.ReadUvarint(r)
	}
	if tag != tagLogNumber {
		return 0
	}
	number, _ := binary.ReadUvarint(r)
	return number
}
