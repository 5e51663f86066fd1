package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// drafter fills in what a motion does.
type drafter func(ctx context.Context, t target, m *protocol.Motion, args []string) error

type motionFlags struct {
	keys   []string
	output string
	force  bool
}

const forceUsage = "do not check that the newcomers answer, or that a quorum would remain"

// motionCommand signs a motion here, and submits it or writes it to a file. No key reaches the node.
func (c *cli) motionCommand(use, summary string, least, most int, draft drafter) *cobra.Command {
	var f motionFlags
	command := c.online(use, summary, least, most, func(ctx context.Context, t target, args []string) error {
		motion, err := f.prepare(ctx, t, func(m *protocol.Motion) error { return draft(ctx, t, m, args) })
		if err != nil {
			return err
		}
		if f.output == "" && motion.Missing() > 0 {
			err := fmt.Errorf("this takes the signatures of %d administrators, and has %d", motion.Charter.Threshold, len(motion.Signatures))
			return failure{exitUsage, err, "give each key with --key, or write the motion to a file with --output, for `rala admin sign` and `rala admin submit`."}
		}
		if f.output == "" {
			return c.enact(ctx, t, motion, f.force)
		}
		if _, err := t.Enact(ctx, api.Motion{File: motion.JSON(), DryRun: true, Force: f.force}); err != nil {
			return refusedMotion(motion, err)
		}
		return c.saveMotion(f.output, motion)
	})
	command.Flags().StringArrayVar(&f.keys, "key", nil, "an administrator's key `file`; may be repeated (default on a devnet: its own)")
	command.Flags().StringVarP(&f.output, "output", "o", "", "write the motion to this `file` for others to sign, and submit nothing")
	command.Flags().BoolVar(&f.force, "force", false, forceUsage)
	return command
}

func (f motionFlags) prepare(ctx context.Context, t target, draft func(*protocol.Motion) error) (*protocol.Motion, error) {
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
	if len(f.keys) == 0 && t.devnet != nil {
		f.keys = []string{t.devnet.AdministratorPath()}
	}
	return motion, signMotion(motion, f.keys)
}

func signMotion(motion *protocol.Motion, keyPaths []string) error {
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

func (c *cli) saveMotion(path string, motion *protocol.Motion) error {
	if err := writeFile(path, motion.JSON()); err != nil || path == "-" {
		return err
	}
	return show(c, map[string]int{"missing": motion.Missing()}, func() {
		fmt.Fprintf(os.Stderr, "%s\nWrote %s, which needs %d more signatures.\n", describeMotion(motion), printable(path), motion.Missing())
	})
}

func describeMotion(m *protocol.Motion) string {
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

func (c *cli) enact(ctx context.Context, t target, motion *protocol.Motion, force bool) error {
	enacted, err := t.Enact(ctx, api.Motion{File: motion.JSON(), Force: force})
	if err != nil {
		return refusedMotion(motion, err)
	}
	return show(c, enacted, func() {
		if fmt.Fprintf(os.Stderr, "%s\nDone.", describeMotion(motion)); motion.Writer == nil {
			fmt.Fprintf(os.Stderr, " The members are %s.", t.labels(enacted.Members))
		}
		fmt.Fprintln(os.Stderr)
	})
}

func refusedMotion(motion *protocol.Motion, err error) error {
	switch {
	case errors.Is(err, api.ErrUnsafe) && motion.Writer != nil:
		return failure{exitUnavailable, err, "start it, or write the grant to a file with --output, for its operator's `rala admin submit`."}
	case errors.Is(err, api.ErrUnsafe):
		return failure{exitUsage, err, "start each newcomer with `rala join`, see `rala doctor`, and try again. The members are unchanged."}
	case errors.Is(err, api.ErrInvalid):
		return failure{exitUsage, err, "nothing was changed."}
	}
	return mayYetTakeEffect(err)
}
