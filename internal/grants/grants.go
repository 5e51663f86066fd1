// Package grants finds which of a writer's grants allows a batch, so that a caller can tell before it sends anything.
// It goes by what a node lists, and the network has the last word.
package grants

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

var core = protocol.Driver(driver.Key{})

// Held is the grants of one key, revoked ones too.
type Held []api.Writer

// Choose returns the index of a grant in force that covers a whole batch of encoded operations, or else [api.ErrDenied].
// It takes the latest generation, since a narrowing grants that first and then revokes the one before.
func (h Held) Choose(operations [][]byte) (int, error) {
	chosen := -1
	for i, grant := range h {
		isLater := chosen < 0 || grant.Generation > h[chosen].Generation
		if isLater && isInForce(grant) && core.CheckScopes(grant.Scopes, operations) == nil {
			chosen = i
		}
	}
	if chosen < 0 {
		return chosen, api.Fail(api.ErrDenied, h.explainDenial(operations))
	}
	return chosen, nil
}

func isInForce(grant api.Writer) bool { return !grant.Revoked && !grant.Evicted }

func (h Held) explainDenial(operations [][]byte) error {
	switch {
	case len(h) == 0:
		return errors.New("the writer has no grant; an administrator gives one with `rala admin grant`")
	case !slices.ContainsFunc(h, isInForce):
		return errors.New("the writer's grant is revoked")
	}
	var scopes []protocol.Scope
	for _, grant := range h {
		if isInForce(grant) {
			scopes = append(scopes, grant.Scopes...)
		}
	}
	return cmp.Or(core.CheckScopes(scopes, operations), errors.New("no one grant covers all of the batch, so write it in parts"))
}
