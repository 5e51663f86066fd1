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
	var verify bool
	run := func(ctx context.Context, _ []string) error {
		if !verify {
			ctx, cancel := context.WithTimeout(ctx, c.Timeout)
			defer cancel()
			return c.showFindings(doctor.Examine(ctx, c.Locator))
		}
		findings, err := doctor.Verify(ctx, c.Locator)
		if err != nil {
			return err
		}
		return c.showFindings(findings)
	}
	command := cli.LongCommand("doctor", "Say what is wrong with a node or its network, and what to do; the status is 1 if something is", 0, 0, run)
	command.Flags().BoolVar(&verify, "verify", false, "instead, read all that the node has stored, and check every checksum, hash and signature")
	return cli.WithHelp(command, `It changes nothing. --verify works on a running node and on a stopped one, and --timeout does not
apply to it.`)
}

func (c *commands) showFindings(findings []doctor.Finding) error {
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
