package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

// maxInputBytes is a limit because the demo keeps its input in memory, to compare what it reads back.
const maxInputBytes = 64 << 20

// ReadLines reads the lines of a file that are not blank, and checks that each can be an element of a set.
func ReadLines(ctx context.Context, path, encoding string, timeout time.Duration) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return files.Read(ctx, path, func(r io.Reader) (all []string, err error) {
		text, err := input.Open(r, encoding)
		if err != nil {
			return nil, err
		}
		size := 0
		err = text.Lines(func(line []byte) error {
			if _, err := api.SetAdd(setName, string(line)).Parse(); err != nil {
				return err
			}
			size += len(line) + 1
			if size > maxInputBytes {
				return errors.New("the demo loads at most 64 MiB")
			}
			all = append(all, string(line))
			return nil
		})
		return all, err
	})
}

// ModuleChecksums returns the demo's default input: a line for each module that this program was built from.
func ModuleChecksums() (checksums []string) {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			checksums = append(checksums, fmt.Sprintf("%s %s %s", module.Path, module.Version, module.Sum))
		}
	}
	return checksums
}
