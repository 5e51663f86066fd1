package benchmark

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	maxBenchCallers = 10_000
	maxBenchBytes   = 1 << 30 // in all the calls under way
	// benchKeyBytes is the prefix and the key, with room for the name of a set.
	benchKeyBytes = 64
)

type Options struct {
	Operation                  string
	Callers, Batch, ValueBytes int
	Keys                       uint64
	Duration                   time.Duration
	DialOptions
}

func (f Options) Check() error {
	switch callBytes := int64(f.Batch) * int64(f.ValueBytes+benchKeyBytes); {
	case !slices.Contains([]string{"put", "get", "add"}, f.Operation):
		return fmt.Errorf("--operation must be put, get or add, not %q", f.Operation)
	case f.Callers < 1 || f.Callers > maxBenchCallers:
		return fmt.Errorf("--callers must be from 1 to %d", maxBenchCallers)
	case f.Batch < 1 || f.Batch > protocol.MaxOperations:
		return fmt.Errorf("--batch must be from 1 to %d", protocol.MaxOperations)
	case f.ValueBytes < 0 || f.ValueBytes > object.MaxElementBytes:
		return fmt.Errorf("--value-size must be from 0 to %d", object.MaxElementBytes)
	case f.Duration <= 0 || f.Keys == 0:
		return errors.New("--duration and --keys must be above zero")
	case callBytes > protocol.MaxBatchBytes:
		return errors.New("--batch times --value-size is too large: the limit is 4 MiB, keys included")
	case callBytes*int64(f.Callers) > maxBenchBytes:
		return errors.New("--callers times --batch times --value-size is too large: the limit is 1 GiB")
	}
	return f.DialOptions.check()
}

func Run(ctx context.Context, c target.Locator, f Options) (Report, error) {
	client, err := benchClient(ctx, c, f.DialOptions, f.Callers)
	if err != nil {
		return Report{}, err
	}
	defer client.Close()
	data := load.Data{Prefix: "bench/" + strings.ToLower(rand.Text()[:8]) + "/", Seed: uint64(time.Now().UnixNano()), ValueBytes: f.ValueBytes, Batch: f.Batch}
	store := load.Objects{Client: client}
	if f.Operation == "add" {
		store.Set = data.Prefix + "set"
	}
	fmt.Fprintf(os.Stderr, "Writing under %s. What is written stays in the network's history for ever.\n", data.Prefix)
	report, err := f.run(ctx, data, patient{store, c.Timeout})
	switch {
	case errors.Is(err, load.ErrWrong):
		return report, exit.Fail(exit.No, err, "unless something else writes under "+data.Prefix+", the node or the network is at fault; see `rala proof list`.")
	case errors.Is(err, api.ErrOverloaded):
		return report, exit.Fail(exit.Unavailable, err, "use fewer --callers, or a smaller --batch.")
	}
	return report, err
}

func (f Options) run(ctx context.Context, data load.Data, store load.Store) (r Report, err error) {
	call := data.Writes(store)
	if f.Operation == "get" {
		if err := data.Fill(ctx, store, f.Keys); err != nil {
			return r, fmt.Errorf("cannot write the keys to read: %w", err)
		}
		call = data.Reads(store, f.Keys)
	}
	result, err := load.Plan{Callers: f.Callers, Duration: f.Duration}.Run(ctx, call)
	if err != nil {
		return r, fmt.Errorf("a call failed after %d had succeeded: %w", result.Calls, err)
	}
	r = newBenchReport(f, data.Prefix, result)
	if r.ReadBack, err = data.ReadBack(ctx, store, r.Written); err != nil {
		return r, fmt.Errorf("cannot read back what was written: %w", err)
	}
	return r, nil
}

// patient gives each request --timeout.
type patient struct {
	store   load.Store
	timeout time.Duration
}

func (p patient) Write(ctx context.Context, pairs []load.Pair) error {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	return p.store.Write(ctx, pairs)
}

func (p patient) Check(ctx context.Context, pairs []load.Pair) error {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	return p.store.Check(ctx, pairs)
}
