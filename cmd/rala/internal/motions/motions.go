// Package motions drafts, signs and describes motions: the grants and changes of the members that administrators sign.
// Signing happens in this process, so an administrator's key never reaches a node.
package motions

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Prepare drafts a motion against the node's current members, and signs it. On a devnet the key defaults to the
// devnet's own.
func Prepare(ctx context.Context, t target.Target, keyPaths []string, draft func(*protocol.Motion) error) (*protocol.Motion, error) {
	genesis, err := t.Genesis(ctx)
	if err != nil {
		return nil, err
	}
	status, err := t.Status(ctx)
	if err != nil {
		return nil, err
	}
	motion := &protocol.Motion{Charter: genesis.Charter(), Parent: status.Parent, Signatures: []protocol.Endorsement{}}
	motion.Charter.Peers = nil
	if err := draft(motion); err != nil {
		return nil, err
	}
	if len(keyPaths) == 0 && t.Devnet != nil {
		keyPaths = []string{t.Devnet.AdministratorPath()}
	}
	return motion, Sign(motion, keyPaths)
}

// Sign adds a signature for each key file.
func Sign(motion *protocol.Motion, keyPaths []string) error {
	for _, path := range keyPaths {
		key, err := keys.LoadIdentity(path)
		if err != nil {
			return err
		}
		if err := motion.Sign(key); err != nil {
			return fmt.Errorf("cannot sign with %s: %w", path, err)
		}
	}
	return nil
}

// Describe says what a motion does, a line for each change.
func Describe(m *protocol.Motion) string {
	lines := []string{fmt.Sprintf("In %q, network %s:", m.Charter.Name, m.Network())}
	for _, card := range m.Add {
		lines = append(lines, "  add member "+card.ID().String())
	}
	for _, card := range m.Reserve {
		lines = append(lines, "  add spare "+card.ID().String())
	}
	for _, replica := range m.Remove {
		lines = append(lines, "  remove "+replica.String())
	}
	if m.Writer != nil {
		lines = append(lines, fmt.Sprintf("  let peer %s write, for ever", node.PeerID(*m.Writer)))
	}
	return strings.Join(lines, "\n")
}

// ExplainRefusal adds an exit status and a hint to a node's refusal of a motion.
func ExplainRefusal(motion *protocol.Motion, err error) error {
	switch {
	case errors.Is(err, api.ErrUnsafe) && motion.Writer != nil:
		return exit.Fail(exit.Unavailable, err, "start it, or write the grant to a file with --output, for its operator's `rala admin submit`.")
	case errors.Is(err, api.ErrUnsafe):
		return exit.Fail(exit.Usage, err, "start each newcomer with `rala join`, see `rala doctor`, and try again. The members are unchanged.")
	case errors.Is(err, api.ErrInvalid):
		return exit.Fail(exit.Usage, err, "nothing was changed.")
	}
	return exit.WarnIfOutcomeUnknown(err)
}

// Drafter fills in what a motion does, from a command's arguments.
type Drafter func(ctx context.Context, t target.Target, m *protocol.Motion, args []string) error
