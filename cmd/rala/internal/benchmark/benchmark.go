// Package benchmark loads a running network for `rala bench`, and checks that what it wrote can be read back.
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
	maxCallers       = 10_000
	maxPrefixBytes   = 512
	maxBytesInFlight = 1 << 30
	// keyOverheadBytes covers the rest of a key after --prefix, with room for the name of a set.
	keyOverheadBytes = 64
)

// Options holds the flags of `rala bench`.
type Options struct {
	Operation, Prefix          string
	Callers, Batch, ValueBytes int
	Keys                       uint64
	Duration                   time.Duration
	DialOptions
}

// Check refuses options that are out of range.
func (o Options) Check() error {
	switch callBytes := int64(o.Batch) * int64(o.ValueBytes+len(o.Prefix)+keyOverheadBytes); {
	case !slices.Contains([]string{"put", "get", "add"}, o.Operation):
		return fmt.Errorf("--operation must be put, get or add, not %q", o.Operation)
	case o.Callers < 1 || o.Callers > maxCallers:
		return fmt.Errorf("--callers must be from 1 to %d", maxCallers)
	case o.Batch < 1 || o.Batch > protocol.MaxOperations:
		return fmt.Errorf("--batch must be from 1 to %d", protocol.MaxOperations)
	case o.ValueBytes < 0 || o.ValueBytes > object.MaxElementBytes:
		return fmt.Errorf("--value-size must be from 0 to %d", object.MaxElementBytes)
	case len(o.Prefix) > maxPrefixBytes:
		return fmt.Errorf("--prefix must have at most %d bytes", maxPrefixBytes)
	case o.Duration <= 0 || o.Keys == 0:
		return errors.New("--duration and --keys must be above zero")
	case callBytes > protocol.MaxBatchBytes:
		return errors.New("--batch times --value-size is too large: the limit is 4 MiB, keys included")
	case callBytes*int64(o.Callers) > maxBytesInFlight:
		return errors.New("--callers times --batch times --value-size is too large: the limit is 1 GiB")
	}
	return o.checkDialFlags()
}

// Run makes the load under a new random prefix, and reports its rate and latency.
func Run(ctx context.Context, locator target.Locator, o Options) (Report, error) {
	client, err := connect(ctx, locator, o.DialOptions, o.Callers)
	if err != nil {
		return Report{}, err
	}
	defer client.Close()
	prefix := o.Prefix + strings.ToLower(rand.Text()[:8]) + "/"
	data := load.Data{Prefix: prefix, Seed: uint64(time.Now().UnixNano()), ValueBytes: o.ValueBytes, Batch: o.Batch}
	store := networkStore{client: client, timeout: locator.Timeout}
	if o.Operation == "add" {
		store.set = data.Prefix + "set"
	}
	fmt.Fprintf(os.Stderr, "Writing under %s. What is written stays in the network's history for ever.\n", data.Prefix)
	report, err := o.run(ctx, data, store)
	switch {
	case errors.Is(err, load.ErrMismatch):
		return report, exit.Fail(exit.No, err,
			"unless something else writes under "+data.Prefix+", the node or the network is at fault; see `rala proof list`.")
	case errors.Is(err, api.ErrDenied):
		return report, exit.Fail(exit.Usage, err,
			"give a --prefix inside the writer's scopes, which `rala writer list` shows. An add-only scope allows only --operation add.")
	case errors.Is(err, api.ErrOverloaded):
		return report, exit.Fail(exit.Unavailable, err, "use fewer --callers, or a smaller --batch.")
	}
	return report, err
}

func (o Options) run(ctx context.Context, data load.Data, store load.Store) (r Report, err error) {
	call := data.Writes(store)
	if o.Operation == "get" {
		if err := data.Fill(ctx, store, o.Keys); err != nil {
			return r, fmt.Errorf("cannot write the keys to read: %w", err)
		}
		call = data.Reads(store, o.Keys)
	}
	result, err := load.Plan{Callers: o.Callers, Duration: o.Duration}.Run(ctx, call)
	if err != nil {
		return r, fmt.Errorf("a call failed after %d had succeeded: %w", result.Calls, err)
	}
	r = newReport(o, data.Prefix, result)
	r.ReadBack, err = data.ReadBack(ctx, store, r.Written)
	if err != nil {
		return r, fmt.Errorf("cannot read back what was written: %w", err)
	}
	return r, nil
}
