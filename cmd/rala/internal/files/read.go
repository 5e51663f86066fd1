// Package files reads and writes the files that commands name. "-" stands for standard input or output. A read gives
// up when its context ends, and a regular file is replaced atomically.
package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
)

// openInput opens a file, or standard input for "-".
func openInput(path string) (io.ReadCloser, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

// Read calls parse on a file. It gives up when ctx ends, since a pipe may never close.
func Read[T any](ctx context.Context, path string, parse func(io.Reader) (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		file, err := openInput(path)
		if err == nil {
			defer file.Close()
			value, err = parse(file)
		}
		done <- err
	}()
	select {
	case err := <-done:
		if _, named := errors.AsType[*os.PathError](err); err != nil && !named {
			err = fmt.Errorf("%s: %w", path, err)
		}
		return value, err
	case <-ctx.Done():
		return none, exit.Fail(exit.Usage, fmt.Errorf("%s did not end in time", path), "allow more time with --timeout.")
	}
}

// OpenRereadable opens a file so that it can be read again. What comes through a pipe goes to a temporary file.
func OpenRereadable(ctx context.Context, path string, timeout time.Duration) (io.ReadSeekCloser, error) {
	if info, err := os.Stat(path); path != "-" && (err != nil || info.Mode().IsRegular()) {
		return os.Open(path)
	}
	spool, err := os.CreateTemp("", "rala-import-")
	if err != nil {
		return nil, err
	}
	// The timeout applies to each pause in the input, and not to all of it.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	idleTimer := time.AfterFunc(timeout, cancel)
	defer idleTimer.Stop()
	_, err = Read(ctx, path, func(r io.Reader) (_ int64, err error) {
		buffer := make([]byte, 256<<10)
		for err == nil {
			var n int
			n, err = r.Read(buffer)
			idleTimer.Reset(timeout)
			if _, err := spool.Write(buffer[:n]); err != nil {
				return 0, err
			}
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return 0, err
	})
	if err != nil {
		return nil, errors.Join(err, temporaryFile{spool}.Close())
	}
	return temporaryFile{spool}, nil
}

// temporaryFile is removed when it is closed.
type temporaryFile struct{ *os.File }

func (t temporaryFile) Close() error { return errors.Join(t.File.Close(), os.Remove(t.Name())) }
