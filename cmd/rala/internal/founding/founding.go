// Package founding builds a new network's genesis from its founders' cards, and saves it.
package founding

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// Save writes a genesis. It refuses to overwrite any other file, since another network's proofs and receipts cannot be
// checked without that network's genesis.
func Save(ctx context.Context, path string, genesis *protocol.Genesis) error {
	if _, err := os.Stat(path); err == nil {
		if old, err := files.ReadDocument(ctx, path, protocol.MaxDocumentBytes, protocol.ParseGenesis); err != nil || old.Network() != genesis.Network() {
			return exit.Fail(exit.Usage, fmt.Errorf("%s exists, and is not this genesis", path), "choose another file with --output.")
		}
	}
	return files.WriteBytes(path, genesis.JSON())
}

// NewGenesis completes a charter with the cards in these files. With grantFounders, each may write under its name.
func NewGenesis(ctx context.Context, charter protocol.Charter, replicas, spares []string, grantFounders bool) (*protocol.Genesis, error) {
	if err := checkFlags(charter, grantFounders); err != nil {
		return nil, err
	}
	if charter.Version == 1 && charter.Readers == protocol.OpenReaders {
		charter.Readers = "" // it goes without saying, and the format has no place for it
	}
	all, err := readFounders(ctx, slices.Concat(replicas, spares))
	if err == nil && charter.Version > 1 {
		err = checkNames(all, grantFounders)
	}
	if err != nil {
		return nil, err
	}
	for i, f := range all {
		if i < len(replicas) {
			charter.Replicas = append(charter.Replicas, f.Card)
		} else {
			charter.Spares = append(charter.Spares, f.Card)
		}
		for _, addr := range f.Addrs {
			charter.Peers = append(charter.Peers, fmt.Sprintf("%s/p2p/%s", addr, node.PeerID(f.PeerKey)))
		}
		founders.Name(&charter, f.Card, f.Name)
		if grantFounders {
			charter.Grants = append(charter.Grants, founders.OwnGrant(f.Card, f.Name))
		}
	}
	return protocol.NewGenesis(charter)
}

func checkFlags(charter protocol.Charter, grantFounders bool) error {
	const leaveOutFormat = "leave out --format 1, unless a node must run release 1."
	listsReaders, isOpen := charter.Readers == protocol.ListedReaders, charter.Writers == protocol.OpenWriters
	switch {
	case charter.Version == 1 && grantFounders:
		return exit.Fail(exit.Usage, errors.New("--grant-founders needs version 2"), leaveOutFormat)
	case charter.Version == 1 && listsReaders:
		return exit.Fail(exit.Usage, errors.New("listed readers need version 2"), leaveOutFormat)
	case isOpen && grantFounders:
		return exit.Fail(exit.Usage, errors.New("with open writers anyone may write anything, so there are no grants"),
			"leave out --writers open or --grant-founders.")
	case isOpen && listsReaders:
		return exit.Fail(exit.Usage, errors.New("listed readers need listed writers"), "leave out --writers open or --readers listed.")
	}
	return nil
}

// Describe says who founds a network and what each may write, for the founders to check.
func Describe(genesis *protocol.Genesis) string {
	c := genesis.Charter()
	lines := []string{fmt.Sprintf("%q is of version %d, with %s writers and %s readers. A change takes %d of %d administrators.",
		c.Name, genesis.Version(), c.Writers, cmp.Or(c.Readers, protocol.OpenReaders), c.Threshold, len(c.Administrators))}
	for i, card := range slices.Concat(c.Replicas, c.Spares) {
		role := protocol.RoleReplica
		if i >= len(c.Replicas) {
			role = protocol.RoleSpare
		}
		line := fmt.Sprintf("  %s %s", role, label.Replica(card.ID(), c.Names[card.ID()]))
		for _, grant := range c.Grants {
			if grant.Key == card.PeerKey {
				line += " may " + protocol.Driver(driver.Key{}).DescribeScopes(grant.Scopes)
			}
		}
		lines = append(lines, line)
	}
	if c.Writers == protocol.ListedWriters && len(c.Grants) == 0 {
		lines = append(lines, "Nobody may write until `rala admin grant`.")
	}
	return strings.Join(lines, "\n")
}
