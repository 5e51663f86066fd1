package motions

import (
	"context"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/protocol"
)

// AvoidRemoved returns the target for a motion's submission. Where readers are listed, a node cannot follow its own
// expulsion to the end, so on a devnet a replica that stays takes its place.
func AvoidRemoved(ctx context.Context, t target.Target, m *protocol.Motion) target.Target {
	if t.Devnet == nil || m.Charter.Readers != protocol.ListedReaders || len(m.Revoke) == 0 {
		return t
	}
	for _, n := range t.Devnet.Status(ctx).Nodes {
		if n.Role != protocol.RoleReplica || n.Mode != liar.Honest || slices.Contains(m.Remove, n.ID) {
			continue
		}
		if remote, err := t.Devnet.Client(n.Name); err == nil {
			t.Remote = remote
			break
		}
	}
	return t
}
