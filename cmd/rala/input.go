package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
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
