// Package proofs fetches, verifies and publishes proofs of misbehaviour.
package proofs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// verifyLocally checks a proof in this process, so that the verdict does not depend on what a peer says of it.
func verifyLocally(ctx context.Context, proof *protocol.Proof, fetchGenesis func(context.Context) (*protocol.Genesis, error)) error {
	genesis, err := fetchGenesis(ctx)
	if err != nil {
		return err
	}
	return Verify(proof, genesis)
}

// Verify checks a proof. One that does not hold gives the exit status No.
func Verify(proof *protocol.Proof, genesis *protocol.Genesis) error {
	if err := proof.Verify(genesis); err != nil {
		return exit.Fail(exit.No, fmt.Errorf("the proof does not hold: %w", err), "")
	}
	return nil
}

// Fetch gets a proof from a node, by the start of its ID or the accused's, or by the accused's name.
func Fetch(ctx context.Context, t target.Target, id string) (*protocol.Proof, error) {
	if id == "" {
		return nil, exit.BadUsage(errors.New("the ID is empty"))
	}
	if t.Devnet != nil && slices.Contains(t.Devnet.Names(), id) { // a network of version 1 knows no names
		card, err := t.Devnet.Card(id)
		if err == nil {
			id = card.ID().String()
		}
	}
	proof, err := t.Proof(ctx, id)
	if errors.Is(err, api.ErrNotFound) {
		return nil, exit.Fail(exit.No, err, "`rala proof list` shows the IDs.")
	}
	return proof, err
}

// Publish hands a proof to a node over its HTTP API.
func Publish(ctx context.Context, t target.Target, proof *protocol.Proof) (api.Published, error) {
	if err := verifyLocally(ctx, proof, t.Genesis); err != nil {
		return api.Published{}, err
	}
	return t.Publish(ctx, proof.JSON())
}

// PublishToPeer hands a proof to any node over libp2p.
func PublishToPeer(ctx context.Context, peer node.Invitation, proof *protocol.Proof) (api.Published, error) {
	if err := verifyLocally(ctx, proof, peer.Genesis); err != nil {
		return api.Published{}, err
	}
	return peer.Publish(ctx, proof)
}

// ParsePeer takes an invitation, or the bare multiaddr of a node of the network.
func ParsePeer(text string, network protocol.Hash) (node.Invitation, error) {
	if !strings.HasPrefix(text, node.InvitationPrefix) {
		text = node.Invitation{Network: network, Peer: text}.String()
	}
	return node.ParseInvitation(text)
}
