package motions

import (
	"context"
	"errors"
	"fmt"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// ParseAdministrators reads the public keys that --admin gives.
func ParseAdministrators(words []string) (administrators []keys.PublicKey, err error) {
	for _, word := range words {
		var key keys.PublicKey
		if err := key.UnmarshalText([]byte(word)); err != nil {
			return nil, exit.Fail(exit.Usage, fmt.Errorf("--admin is no public key: %w", err),
				"give what `rala admin keygen` printed; the key's file stays with its owner.")
		}
		administrators = append(administrators, key)
	}
	return administrators, nil
}

// Succeed drafts the succession of all administrations in office. The threshold is nil if none was given.
func Succeed(ctx context.Context, t target.Target, m *protocol.Motion, words []string, threshold *int) error {
	if m.Charter.Version < 2 {
		return writers.NeedsVersion2()
	}
	administrators, err := ParseAdministrators(words)
	switch {
	case err != nil:
		return err
	case len(administrators) == 0:
		return exit.BadUsage(errors.New("--admin is missing: name all the next administrators, also those who stay"))
	case threshold == nil && len(administrators) > 1:
		return exit.BadUsage(fmt.Errorf("--threshold is missing: say how many of the %d administrators must sign", len(administrators)))
	case threshold == nil:
		threshold = new(1)
	}
	if _, err := t.Snapshot(ctx, api.Query{}); err != nil {
		return fmt.Errorf("nothing was changed: %w", err)
	}
	status, err := t.Status(ctx)
	m.Succession = &protocol.Succession{Threshold: *threshold, Administrators: administrators}
	for _, a := range status.Administrations {
		m.Succession.Replaces = append(m.Succession.Replaces, a.ID)
	}
	return err
}
