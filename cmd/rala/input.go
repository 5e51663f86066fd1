package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// openInput opens a file, or standard input for "-".
func openInput(path string) (io.ReadCloser, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

// readInput calls parse on a file, and gives up with ctx, since a pipe may never end.
func readInput[T any](ctx context.Context, path string, parse func(io.Reader) (T, error)) (T, error) {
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
		return none, failure{exitUsage, fmt.Errorf("%s did not end in time", path), "allow more time with --timeout."}
	}
}

// openTwice opens a file so that it can be read again. What comes through a pipe goes to a temporary file.
func (c *cli) openTwice(ctx context.Context, path string) (io.ReadSeekCloser, error) {
	if info, err := os.Stat(path); path != "-" && (err != nil || info.Mode().IsRegular()) {
		return os.Open(path)
	}
	spool, err := os.CreateTemp("", "rala-import-")
	if err != nil {
		return nil, err
	}
	// A pipe may be long, but not silent for long.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(c.timeout, cancel)
	defer silence.Stop()
	_, err = readInput(ctx, path, func(r io.Reader) (_ int64, err error) {
		buffer := make([]byte, 256<<10)
		for err == nil {
			var n int
			n, err = r.Read(buffer)
			silence.Reset(c.timeout)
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
		return nil, errors.Join(err, temporary{spool}.Close())
	}
	return temporary{spool}, nil
}

type temporary struct{ *os.File }

func (t temporary) Close() error { return errors.Join(t.File.Close(), os.Remove(t.Name())) }

// readDocument reads one byte past the limit, so that parse can name it.
func readDocument[T any](ctx context.Context, path string, limit int64, parse func([]byte) (T, error)) (T, error) {
	return readInput(ctx, path, func(r io.Reader) (document T, err error) {
		data, err := io.ReadAll(io.LimitReader(r, limit+1))
		if err != nil {
			return document, err
		}
		return parse(data)
	})
}
