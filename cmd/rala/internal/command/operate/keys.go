package operate

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

type keysReport struct {
	ID   protocol.ReplicaID `json:"id"`
	Name string             `json:"name,omitempty"`
	protocol.Card
	Peer      string `json:"peer"`
	Period    uint32 `json:"period"`
	Destroyed bool   `json:"destroyed"`
}

func (c *commands) keysCommand() *cobra.Command {
	withCard := func(use, summary string, maxArgs int, run func(protocol.MemberCard, keysReport, []string) error) *cobra.Command {
		return c.Command(use, summary, 0, maxArgs, func(_ context.Context, args []string) error {
			dir, err := c.NodeDir()
			if err != nil {
				return err
			}
			card, info, err := dir.Card()
			if err != nil {
				return err
			}
			return run(card, keysReport{card.ID(), card.Name, card.Card, node.PeerID(card.PeerKey).String(), info.Period, info.Destroyed}, args)
		})
	}
	command := withCard("keys", "Show a node's IDs and its key's period", 0, func(_ protocol.MemberCard, r keysReport, _ []string) error {
		return cli.Show(c.Globals, r, func() {
			terminal.PrintTable([][]string{
				{"replica ID", label.Beside(r.ID.String(), r.Name)}, {"peer ID", r.Peer},
				{"replica key", r.ReplicaKey.String()}, {"peer key", r.PeerKey.String()},
				{"period", fmt.Sprint(r.Period)}, {"destroyed", terminal.YesNo(r.Destroyed)},
			})
		})
	})
	writeCard := func(card protocol.MemberCard, _ keysReport, args []string) error {
		return files.WriteBytes(cli.FileOrStandardStream(args), card.JSON())
	}
	command.AddCommand(withCard("card [FILE]", "Write the node's public card to FILE, or print it", 1, writeCard))
	return command
}
