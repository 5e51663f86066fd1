package govern

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/motions"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

const aboutChanges = `A CARD is the file from 'rala keys card' of a node that has joined and is running. An ID is from
'rala member list', and may be cut short; the replica's name does too. On a devnet, a node's name
does for either. A change takes the administrators' signatures, and cannot be taken back.`

// removalCommand is a motion command with --revoke.
func (c *commands) removalCommand(use, summary string, minArgs, maxArgs int, draft motions.Drafter) *cobra.Command {
	var revoke bool
	command := c.motionCommand(use, summary, minArgs, maxArgs, func(ctx context.Context, t target.Target, m *protocol.Motion, args []string) error {
		if err := draft(ctx, t, m, args); err != nil || !revoke {
			return err
		}
		return motions.RevokeRemoved(ctx, t, m)
	})
	command.Flags().BoolVar(&revoke, "revoke", false, "also end the grants of the retired node, which could otherwise go on writing")
	return command
}

func (c *commands) memberCommand() *cobra.Command {
	add := func(ctx context.Context, t target.Target, m *protocol.Motion, args []string) (err error) {
		m.Add, err = motions.FindCards(ctx, t, args)
		return err
	}
	remove := motions.Removal(protocol.RoleReplica)
	member := cli.Group("member", "Show and change the members, which are the replicas that sign",
		c.memberList("List the replicas, the spares and those retired or evicted", func(api.Member) bool { return true }),
		c.motionCommand("add CARD...", "Make running nodes members", 1, cli.Unlimited, add),
		c.removalCommand("remove ID...", "Retire members for ever", 1, cli.Unlimited, remove),
		c.removalCommand("replace ID CARD", "Retire a member and add another in one change, which is also how keys are rotated", 2, 2,
			func(ctx context.Context, t target.Target, m *protocol.Motion, args []string) error {
				return errors.Join(remove(ctx, t, m, args[:1]), add(ctx, t, m, args[1:]))
			}),
	)
	return cli.WithHelp(member, aboutChanges)
}

func (c *commands) spareCommand() *cobra.Command {
	add := func(ctx context.Context, t target.Target, m *protocol.Motion, args []string) (err error) {
		m.Reserve, err = motions.FindCards(ctx, t, args)
		return err
	}
	spare := cli.Group("spare", "Show and change the spares, which replace liars",
		c.memberList("List the spares; the first is promoted first", func(m api.Member) bool { return m.Role == protocol.RoleSpare }),
		c.motionCommand("add CARD...", "Make running nodes spares", 1, cli.Unlimited, add),
		c.removalCommand("remove ID...", "Retire spares for ever", 1, cli.Unlimited, motions.Removal(protocol.RoleSpare)),
	)
	return cli.WithHelp(spare, aboutChanges)
}

func (c *commands) memberList(summary string, keep func(api.Member) bool) *cobra.Command {
	return c.Online("list", summary, 0, 0, func(ctx context.Context, t target.Target, _ []string) error {
		members, err := t.Members(ctx)
		if err != nil {
			return err
		}
		members = slices.DeleteFunc(members, func(m api.Member) bool { return !keep(m) })
		return cli.Show(c.Globals, members, func() {
			t = t.WithNames()
			rows := [][]string{{"ID", "ROLE", "REACHABLE", "ACCUSED", "PEER", "SIGNING"}}
			for _, m := range members {
				rows = append(rows, []string{
					t.Label(m.ID), terminal.Role(m.Role, m.Retired), terminal.YesNo(m.Reachable), terminal.YesNo(m.Accused), m.Peer, signing(m),
				})
			}
			terminal.PrintTable(rows)
			for _, m := range members {
				if m.Reachable && m.Problem != "" {
					fmt.Fprintf(os.Stderr, "%s: %s\n", t.Label(m.ID), terminal.Printable(m.Problem))
				}
			}
		})
	})
}

// signing is a dash where the question does not arise, or the node is too old to know.
func signing(m api.Member) string {
	switch {
	case m.Signing != nil:
		return terminal.YesNo(*m.Signing)
	case m.Reachable && m.Problem != "":
		return "could not"
	}
	return "-"
}
