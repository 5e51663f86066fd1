// Package founding builds a new network's genesis from its founders' cards, and saves it.
package founding

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// addCards appends the cards in the files to a list of the charter, and their addresses to its peers.
func addCards(ctx context.Context, charter *protocol.Charter, to *[]protocol.Card, paths []string) error {
	for _, path := range paths {
		card, err := files.ReadCard(ctx, path)
		if err != nil {
			return err
		}
		*to = append(*to, card.Card)
		for _, addr := range card.Addrs {
			charter.Peers = append(charter.Peers, fmt.Sprintf("%s/p2p/%s", addr, node.PeerID(card.PeerKey)))
		}
	}
	return nil
}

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

// NewGenesis completes a charter with the cards in these files.
func NewGenesis(ctx context.Context, charter protocol.Charter, replicas, spares []string) (*protocol.Genesis, error) {
	if err := errors.Join(addCards(ctx, &charter, &charter.Replicas, replicas), addCards(ctx, &charter, &charter.Spares, spares)); err != nil {
		return nil, err
	}
	return protocol.NewGenesis(charter)
}
