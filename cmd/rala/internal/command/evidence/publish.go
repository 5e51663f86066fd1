package evidence

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/proofs"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) publishCommand() *cobra.Command {
	var peer string
	run := func(ctx context.Context, args []string) error {
		proof, err := files.ReadDocument(ctx, args[0], protocol.MaxDocumentBytes, protocol.ParseProof)
		if err != nil {
			return err
		}
		published, err := c.publish(ctx, proof, peer)
		if err != nil {
			return err
		}
		return cli.Show(c.Globals, published, func() {
			outcome := "holds a proof against the accused already"
			if published.New {
				outcome = "has stored the proof, and passes it on"
			}
			fmt.Fprintf(os.Stderr, "The peer %s: %s.\n", outcome, protocol.Short(published.ID))
		})
	}
	command := c.Command("publish FILE", "Hand a proof to the network, so that it evicts the liar; anyone may", 1, 1, run)
	command.Flags().StringVar(&peer, "peer", "", "any node's `invitation` or multiaddr, if you run no node")
	return command
}

func (c *commands) publish(ctx context.Context, proof *protocol.Proof, peer string) (api.Published, error) {
	if peer == "" {
		t, err := c.FindTarget(ctx)
		if err != nil {
			return api.Published{}, err
		}
		return proofs.Publish(ctx, t, proof)
	}
	invitation, err := proofs.ParsePeer(peer, proof.Network)
	if err != nil {
		return api.Published{}, err
	}
	if err := cli.SetUpLogs(c.JSON); err != nil {
		return api.Published{}, err
	}
	return proofs.PublishToPeer(ctx, invitation, proof)
}
