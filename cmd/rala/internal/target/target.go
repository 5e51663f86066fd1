// Package target finds the node that a command talks to, from the flags, the environment and the data directory.
package target

import (
	"context"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// Target is the node that a command talks to.
type Target struct {
	api.Remote
	Devnet  *testnet.Devnet // nil unless the node was found through one
	Timeout time.Duration   // for each read or write

	names map[protocol.ReplicaID]string // nil until [Target.Knowing]
}

// Apply writes a batch, within the timeout.
func (t Target) Apply(ctx context.Context, batch api.Batch) (api.Written, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	return t.Remote.Apply(ctx, batch)
}

// Snapshot reads, within the timeout.
func (t Target) Snapshot(ctx context.Context, query api.Query) (api.Snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	return t.Remote.Snapshot(ctx, query)
}

// Log reads a page of the log, within the timeout.
func (t Target) Log(ctx context.Context, query api.LogQuery) (api.LogPage, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	return t.Remote.Log(ctx, query)
}
