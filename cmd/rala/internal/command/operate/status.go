package operate

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/doctor"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
)

func (c *commands) statusCommand() *cobra.Command {
	run := func(ctx context.Context, t target.Target, _ []string) error {
		s, err := t.Status(ctx)
		if err != nil {
			return err
		}
		t = t.Knowing(s.Names)
		return cli.Show(c.Globals, s, func() {
			terminal.PrintTable(append([][]string{
				{"network", s.Network.String()},
				{"health", doctor.Health(s)},
				{"members", t.Labels(s.Members)},
				{"spares", t.Labels(s.Spares)},
				{"accused", t.Labels(s.Accused)},
				{"flooding", t.Labels(s.Flooding)},
				{"period", fmt.Sprint(s.Period)},
				{"size", fmt.Sprint(s.Size)},
				{"root", s.Root.String()},
				{"this node", fmt.Sprintf("%s, %s", t.Label(s.ID), terminal.Role(s.Role, slices.Contains(s.Retired, s.ID)))},
				{"signing", strings.TrimSuffix(terminal.YesNo(s.Signing)+": "+s.Refusal, ": ")},
			}, governanceRows(s)...))
			members, _ := t.Members(ctx) // without them the advice is only less exact
			for _, f := range doctor.Diagnose(t, s, members) {
				if f.Level == doctor.Problem {
					fmt.Fprintf(os.Stderr, "\n%s\nhint: %s\n", terminal.Printable(f.Text), f.Hint)
				}
			}
		})
	}
	return c.Online("status", "Show the network's health, members and administrators as one node sees them; it needs no quorum", 0, 0, run)
}
