// Package importer loads a file into the network. It checks the whole file before it writes any of it, and an import
// that fails part-way is safe to repeat.
package importer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/sync/errgroup"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

// Parser turns a file into operations, which must be idempotent.
type Parser func(text *input.Text, emit func(api.Operation) error) error

// scanner reads the file from its start, and emits its operations.
type scanner func(emit func(api.Operation) error) error

// Import reads a file twice: once to check all of it, and only then to write it.
func Import(ctx context.Context, t target.Target, path, encoding string, parse Parser) (int64, error) {
	file, err := files.OpenRereadable(ctx, path, t.Timeout)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	allowed, err := findRights(ctx, t)
	if err != nil {
		return 0, unwritten(err)
	}
	return load(ctx, t, allowed, func(emit func(api.Operation) error) error {
		return fromStart(path, file, encoding, func(text *input.Text) error { return parse(text, emit) })
	})
}

// fromStart has read go through a file from its start, and names the file in an error.
func fromStart(path string, file io.ReadSeeker, encoding string, read func(*input.Text) error) error {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	text, err := input.Open(file, encoding)
	if err == nil {
		err = read(text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func refuse(err error) error { return exit.Fail(exit.Usage, err, "nothing was written.") }

// unwritten keeps the status of a failure that came before the first write.
func unwritten(err error) error {
	status, hint := exit.Classify(err)
	return exit.Fail(status, err, strings.TrimSpace(hint+" Nothing was written."))
}

// load scans once to check every operation, and again to write them.
func load(ctx context.Context, t target.Target, allowed rights, scan scanner) (int64, error) {
	var total, padded int64
	err := scan(func(o api.Operation) error {
		total++
		if isPadded(o.Key) || o.Op == "set.add" && isPadded(o.Value) {
			padded++
		}
		_, err := o.Parse()
		if err == nil {
			_, err = allowed.grantFor(o)
		}
		return errors.Join(ctx.Err(), err)
	})
	if err != nil {
		return 0, refuse(err)
	}
	if padded > 0 {
		fmt.Fprintf(os.Stderr, "%d keys or elements start or end with white space, which is kept.\n", padded)
	}
	written, err := writeInBatches(ctx, t, allowed, terminal.NewProgress(total, "importing"), scan)
	switch {
	case err == nil:
		return total, nil
	case written == 0 && errors.Is(err, api.ErrDenied):
		return 0, refuse(err)
	}
	status, _ := exit.Classify(err)
	if written > 0 {
		status = exit.Unavailable
	}
	return 0, exit.Fail(status, err, fmt.Sprintf("at least %d of %d records were written. It is safe to import the file again.", written, total))
}

func isPadded(text []byte) bool { return len(bytes.TrimSpace(text)) < len(text) }

// writeInBatches parses the next batch while it writes one. It writes one at a time, so that the later of two puts to
// a key wins.
func writeInBatches(ctx context.Context, t target.Target, allowed rights, bar *progressbar.ProgressBar, scan scanner) (written int, err error) {
	defer func() { _ = bar.Clear() }()
	group, ctx := errgroup.WithContext(ctx)
	batches := make(chan []api.Operation)
	group.Go(func() error {
		defer close(batches)
		return inBatches(scan, allowed, func(batch []api.Operation) error {
			select {
			case batches <- batch:
			case <-ctx.Done():
			}
			return ctx.Err()
		})
	})
	group.Go(func() error {
		for batch := range batches {
			if err := applyWithRetry(ctx, t, batch); err != nil {
				return err
			}
			written += len(batch)
			_ = bar.Add(len(batch))
		}
		return nil
	})
	err = group.Wait()
	return written, err
}

// applyWithRetry tries again while the node is overloaded, for up to the timeout.
func applyWithRetry(ctx context.Context, t target.Target, operations []api.Operation) error {
	for start := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		if _, err := t.Apply(ctx, api.Batch{Operations: operations}); !errors.Is(err, api.ErrOverloaded) || time.Since(start) > t.Timeout {
			return err
		}
	}
}
