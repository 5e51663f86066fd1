package govern

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/motions"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) grantCommand() *cobra.Command {
	g := new(motions.Grant)
	command := c.motionCommand("grant CARD|KEY|NODE...", "Let nodes or programs write", 1, cli.Unlimited, g.Draft)
	flags := command.Flags()
	flags.StringVar(&g.Name, "name", "", "the `name` that its writes go by (default: the key's present name, or the one on its card)")
	flags.StringArrayVar(&g.Prefixes, "scope", nil, "allow the keys and objects whose names have this `prefix`; may be repeated (default: all)")
	flags.BoolVar(&g.AddOnly, "add-only", false, "in these scopes, allow nothing that removes or overwrites")
	flags.BoolVar(&g.ReadOnly, "read-only", false, "allow no write, for a network whose readers are listed")
	flags.BoolVar(&g.Replace, "replace", false, "take the place of the key's present grants, which is how to narrow them")
	flags.Lookup("force").Usage = "has no effect on a grant"
	return cli.WithHelp(command, `Where writers are listed, every node needs a grant. Name the grantee by its card file, by the
public key that a program writes under, or by the name of a member, a spare, a writer or a devnet's
node. A grant adds to what the key may write, unless --replace is given.

On a network of version 1 a grant has no name or scope and cannot be revoked, and the grantee must
be running.`)
}

func (c *commands) revokeCommand() *cobra.Command {
	var command *cobra.Command
	command = c.motionCommand("revoke NAME|KEY...", "End all the grants of writers", 1, cli.Unlimited,
		func(ctx context.Context, t target.Target, m *protocol.Motion, args []string) error {
			force, _ := command.Flags().GetBool("force") // every motion command has it
			return motions.Revoke(ctx, t, m, args, force)
		})
	command.Flags().Lookup("force").Usage = "also revoke a key that has no grant in force, to end one that is still in a motion file"
	return cli.WithHelp(command, `A NAME stands for all the keys of that writer; a card file does for a KEY. Every write that was
acknowledged stays, and none that is signed after this returns ever counts, even under a grant that
is still in a motion file. A member stays a member: see 'rala member remove --revoke'. This needs a
network of version 2.`)
}

func (c *commands) writerCommand() *cobra.Command {
	list := c.Online("list", "List who may write what, and who no longer may", 0, 0, c.listWriters)
	return cli.WithHelp(cli.Group("writer", "Show the writers", list), `Grants of one name are one writer. 'rala admin grant' and 'rala admin revoke' change them. The
list is what one node knows, and needs no quorum. Only a network of version 2 with listed writers has one.`)
}

func (c *commands) listWriters(ctx context.Context, t target.Target, _ []string) error {
	genesis, err := t.Genesis(ctx)
	if err != nil {
		return err
	}
	if err := writers.CheckListed(genesis.Charter()); err != nil {
		return err
	}
	listed, err := t.Writers(ctx)
	if err != nil {
		return err
	}
	return cli.Show(c.Globals, listed, func() {
		rows := [][]string{{"NAME", "KEY", "GENERATION", "REVOKED", "MAY"}}
		for _, w := range listed {
			rows = append(rows, []string{quotedName(w), w.Key.String(), fmt.Sprint(w.Generation), terminal.YesNo(w.Revoked), rightsOf(w)})
		}
		terminal.PrintTable(rows)
	})
}

func quotedName(w api.Writer) string {
	if w.Name == "" {
		return "-"
	}
	return strconv.Quote(w.Name)
}

func rightsOf(w api.Writer) string {
	switch {
	case w.Evicted:
		return "nothing: its replica was evicted"
	case w.Revoked && len(w.Scopes) > 0:
		return "no longer " + writers.DescribeScopes(w.Scopes)
	case w.Revoked:
		return "nothing"
	}
	return writers.DescribeScopes(w.Scopes)
}
