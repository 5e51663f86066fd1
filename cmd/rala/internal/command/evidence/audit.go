package evidence

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/audit"
	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) auditCommand() *cobra.Command {
	var genesisPath, output string
	run := func(ctx context.Context, paths []string) error {
		genesis, err := files.ReadGenesis(ctx, genesisPath)
		if err != nil {
			return err
		}
		report, err := audit.Run(ctx, genesis, paths, output)
		if err != nil {
			return err
		}
		if err := cli.Show(c.Globals, report, func() { printAudit(report, genesis.Charter().Names) }); err != nil {
			return err
		}
		switch report.Verdict {
		case audit.Fork:
			return exit.ErrNo
		case audit.Incomplete:
			err := fmt.Errorf("%d values cannot be compared", len(report.Lacking))
			return exit.Fail(exit.Unavailable, err, "add a `rala export` from the node that gave each of them.")
		}
		return nil
	}
	command := cli.LongCommand("audit FILE... --genesis FILE",
		"Compare receipts and exports offline, and write the proofs of any fork", 1, cli.Unlimited, run)
	command.Flags().StringVar(&genesisPath, "genesis", "", "the network's genesis `file`")
	command.Flags().StringVarP(&output, "output", "o", ".", "the `directory` for the proofs")
	return cli.WithHelp(command, "The status is 0 if they agree, 1 for a fork, and 3 if data is lacking.")
}

func printAudit(r audit.Report, names map[protocol.ReplicaID]string) {
	switch r.Verdict {
	case audit.Agree:
		fmt.Printf("They agree: their %d values form one chain.\n", r.Values)
	case audit.Fork:
		fmt.Println("There is a fork.")
	}
	for _, proof := range r.Proofs {
		accused := label.Replica(proof.Accused, names[proof.Accused])
		fmt.Printf("Replica %s signed both sides: rala proof publish %s\n", accused, terminal.Printable(proof.File))
	}
	for _, claim := range r.Lacking {
		fmt.Printf("No file lists the entries of value %s, of size %d, which %s has.\n",
			protocol.Short(claim.Root), claim.Size, terminal.Printable(claim.Source))
	}
}
