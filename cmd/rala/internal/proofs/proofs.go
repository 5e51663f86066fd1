package proofs

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// holdsAt judges a proof here first, so that the verdict does not rest on the peer's word.
func holdsAt(ctx context.Context, proof *protocol.Proof, fetch func(context.Context) (*protocol.Genesis, error)) error {
	genesis, err := fetch(ctx)
	if err != nil {
		return err
	}
	return Verify(proof, genesis)
}

func Verify(proof *protocol.Proof, genesis *protocol.Genesis) error {
	if err := proof.Verify(genesis); err != nil {
		return exit.Fail(exit.No, fmt.Errorf("the proof does not hold: %w", err), "")
	}
	return nil
}

func Fetch(ctx context.Context, t target.Target, id string) (*protocol.Proof, error) {
	if id == "" {
		return nil, exit.Misuse(errors.New("the ID is empty"))
	}
	proof, err := t.Proof(ctx, id)
	if errors.Is(err, api.ErrNotFound) {
		return nil, exit.Fail(exit.No, err, "`rala proof list` shows the IDs.")
	}
	return proof, err
}

// Publish hands a proof to a node over its HTTP API.
func Publish(ctx context.Context, t target.Target, proof *protocol.Proof) (api.Published, error) {
	if err := holdsAt(ctx, proof, t.Genesis); err != nil {
		return api.Published{}, err
	}
	return t.Publish(ctx, proof.JSON())
}

// PublishToPeer hands a proof to any node over libp2p.
func PublishToPeer(ctx context.Context, peer node.Invitation, proof *protocol.Proof) (api.Published, error) {
	if err := holdsAt(ctx, proof, peer.Genesis); err != nil {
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
