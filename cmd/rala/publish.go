package main

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *cli) publishCommand() *cobra.Command {
	var peer string
	command := c.command("publish FILE", "Hand a proof to the network, so that it evicts the liar; anyone may", 1, 1, func(ctx context.Context, args []string) error {
		proof, err := readDocument(ctx, args[0], protocol.MaxDocumentBytes, protocol.ParseProof)
		if err != nil {
			return err
		}
		published, err := c.publish(ctx, proof, peer)
		if err != nil {
			return err
		}
		return show(c, published, func() {
			news := map[bool]string{true: "has stored the proof, and passes it on", false: "holds a proof against the accused already"}
			fmt.Fprintf(os.Stderr, "The peer %s: %s.\n", news[published.New], protocol.Short(published.ID))
		})
	})
	command.Flags().StringVar(&peer, "peer", "", "any node's `invitation` or multiaddr, if you run no node")
	return command
}

func (c *cli) publish(ctx context.Context, proof *protocol.Proof, peer string) (api.Published, error) {
	if peer == "" {
		t, err := c.findTarget(ctx)
		if err == nil {
			err = holdsAt(ctx, proof, t.Genesis)
		}
		if err != nil {
			return api.Published{}, err
		}
		return t.Publish(ctx, proof.JSON())
	}
	if !strings.HasPrefix(peer, node.InvitationPrefix) {
		peer = node.Invitation{Network: proof.Network, Peer: peer}.String()
	}
	invitation, err := node.ParseInvitation(peer)
	if err == nil {
		err = setUpLogs(c.json)
	}
	if err == nil {
		err = holdsAt(ctx, proof, invitation.Genesis)
	}
	if err != nil {
		return api.Published{}, err
	}
	return invitation.Publish(ctx, proof)
}

// holdsAt judges a proof here first, so that the verdict does not rest on the peer's word.
func holdsAt(ctx context.Context, proof *protocol.Proof, fetch func(context.Context) (*protocol.Genesis, error)) error {
	genesis, err := fetch(ctx)
	if err != nil {
		return err
	}
	return judgeProof(proof, genesis)
}

func judgeProof(proof *protocol.Proof, genesis *protocol.Genesis) error {
	if err := proof.Verify(genesis); err != nil {
		return failure{exitNo, fmt.Errorf("the proof does not hold: %w", err), ""}
	}
	return nil
}
