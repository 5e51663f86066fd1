package operate

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/doctor"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
)

func (c *commands) doctorCommand() *cobra.Command {
	return c.Command("doctor", "Say what is wrong with a node or its network, and what to do; the status is 1 if something is", 0, 0, c.examine)
}

func (c *commands) examine(ctx context.Context, _ []string) error {
	findings := doctor.Examine(ctx, c.Locator)
	if err := cli.Show(c.Globals, findings, func() { printFindings(findings) }); err != nil {
		return err
	}
	if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Level == doctor.Problem }) {
		return exit.ErrNo
	}
	return nil
}

func printFindings(findings []doctor.Finding) {
	for _, f := range findings {
		fmt.Printf("%-8s %s\n", f.Level, terminal.Printable(f.Text))
		if f.Hint != "" {
			fmt.Printf("%-8s %s\n", "", f.Hint)
		}
	}
}
