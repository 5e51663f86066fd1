package query

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol"
)

// ReadHead is [protocol.ReadHead], with errors that name a damaged or missing record.
func ReadHead(disk protocol.Reader) (protocol.Head, error) {
	watched := &watchedReader{Reader: disk}
	head, err := protocol.ReadHead(watched)
	if err != nil && watched.err == nil {
		return head, fmt.Errorf("the database is damaged: the head record: %w", err)
	}
	if err == nil && head == (protocol.Head{}) {
		// Objects are written in the same commit as the head.
		err = disk.Scan([]byte{protocol.ObjectSpace}, nil, func(_, _ []byte) error {
			return errors.New("the database is damaged: the head record: it is missing")
		})
	}
	return head, err
}

// watchedReader tells a failure of the disk from a record that does not decode.
type watchedReader struct {
	protocol.Reader
	err error
}

func (r *watchedReader) Get(key []byte) (value []byte, err error) {
	value, r.err = r.Reader.Get(key)
	return value, r.err
}
