package importer

import (
	"context"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/internal/grants"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// rights is the grants of the node that imports. It is empty if there is nothing to check, or nothing to check against.
type rights grants.Held

// findRights lets an import be refused before it has written its first batch.
func findRights(ctx context.Context, t target.Target) (rights, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	status, err := t.Status(ctx)
	if err != nil || status.Version < 2 || status.Writers != protocol.ListedWriters {
		return nil, err
	}
	if _, err := t.Snapshot(ctx, api.Query{}); err != nil { // the node may not have learnt its latest grant
		return nil, err
	}
	status, err = t.Status(ctx)
	allowsAll := func(grant api.Writer) bool { return !grant.Revoked && slices.Contains(grant.Scopes, protocol.Scope{}) }
	if slices.ContainsFunc(status.Grants, allowsAll) {
		return nil, err
	}
	return status.Grants, err
}

// grantFor numbers the grant that covers an operation. All writes to one key get the same.
func (r rights) grantFor(o api.Operation) (int, error) {
	if len(r) == 0 {
		return 0, nil
	}
	stored, err := o.Parse()
	if err != nil {
		return 0, err
	}
	return grants.Held(r).Choose([][]byte{stored.Encode()})
}
