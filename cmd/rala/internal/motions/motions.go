// Package motions drafts, signs and describes motions: the changes of the members, the writers and the administrators.
// Signing happens in this process, so an administrator's key never reaches a node.
package motions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

var core = protocol.Driver(driver.Key{})

// Prepare drafts a motion against the node's current members and administrators, and signs it. On a devnet the key
// defaults to the devnet's own, while that is in office.
func Prepare(ctx context.Context, t target.Target, keyPaths []string, draft func(*protocol.Motion) error) (*protocol.Motion, error) {
	genesis, err := t.Genesis(ctx)
	if err != nil {
		return nil, err
	}
	motion := &protocol.Motion{Charter: genesis.Charter(), Signatures: []protocol.Endorsement{}}
	motion.Charter.Peers = nil
	if err := draft(motion); err != nil {
		return nil, err
	}
	status, err := t.Status(ctx)
	if err != nil {
		return nil, err
	}
	if len(motion.Marks()) > 0 || motion.Succession != nil { // grants and revocations are not tied to the members
		motion.Parent = status.Parent
	}
	isDefault := len(keyPaths) == 0 && t.Devnet != nil
	if isDefault {
		keyPaths = []string{t.Devnet.AdministratorPath()}
	}
	signers, err := loadKeys(keyPaths)
	if err != nil {
		return nil, err
	}
	if genesis.Version() > 1 && len(status.Administrations) > 0 {
		motion.Administration = new(chooseAdministration(status.Administrations, signers))
		if isDefault && countAmong(*motion.Administration, signers) == 0 {
			signers = nil
		}
	}
	if err := core.CheckMotion(motion); err != nil {
		return nil, exit.Fail(exit.Usage, err, "nothing was changed.")
	}
	return motion, sign(motion, signers)
}

// chooseAdministration matters after racing successions. It takes the one that the signers come closest to speaking for.
func chooseAdministration(inOffice []protocol.Administration, signers []signer) protocol.Administration {
	return slices.MaxFunc(inOffice, func(a, b protocol.Administration) int {
		return cmp.Or(cmp.Compare(countAmong(a, signers), countAmong(b, signers)), cmp.Compare(b.Threshold, a.Threshold))
	})
}

func countAmong(a protocol.Administration, signers []signer) (count int) {
	for _, s := range signers {
		if slices.Contains(a.Administrators, s.key.Public()) {
			count++
		}
	}
	return count
}

type signer struct {
	path string
	key  keys.Identity
}

func loadKeys(paths []string) (signers []signer, err error) {
	for _, path := range paths {
		key, err := keys.LoadIdentity(path)
		if err != nil {
			return nil, err
		}
		signers = append(signers, signer{path, key})
	}
	return signers, nil
}

// Sign adds a signature for each key file.
func Sign(motion *protocol.Motion, keyPaths []string) error {
	signers, err := loadKeys(keyPaths)
	if err != nil {
		return err
	}
	return sign(motion, signers)
}

func sign(motion *protocol.Motion, signers []signer) error {
	for _, s := range signers {
		if err := motion.Sign(s.key); err != nil {
			return exit.Fail(exit.Usage, fmt.Errorf("cannot sign with %s: %w", s.path, err), "`rala status` shows the administrators in office.")
		}
	}
	return nil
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
