// Package target finds the node that a command talks to, from the flags, the environment and the data directory.
package target

import (
	"cmp"
	"context"
	"fmt"
	"strings"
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

// Label gives a replica's short ID, and its name too on a devnet.
func (t Target) Label(replica protocol.ReplicaID) string {
	short := protocol.Short(replica)
	if t.Devnet != nil && t.Devnet.Name(replica) != short {
		return fmt.Sprintf("%s (%s)", short, t.Devnet.Name(replica))
	}
	return short
}

// Labels lists the labels of replicas, or says "none".
func (t Target) Labels(replicas []protocol.ReplicaID) string {
	var labels []string
	for _, replica := range replicas {
		labels = append(labels, t.Label(replica))
	}
	return cmp.Or(strings.Join(labels, ", "), "none")
}
