package evidence

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/proofs"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *commands) proofCommand() *cobra.Command {
	proof := cli.Group("proof", "Show, export, verify and publish proofs of misbehaviour",
		c.Online("list", "List the proofs that a node holds", 0, 0, c.listProofs),
		c.Online("show ID", "Say who signed what, and why that cannot be honest", 1, 1, c.showProof),
		c.exportProofCommand(),
		c.verifyCommand("Check a proof offline, from the genesis alone; the status is 1 if it does not hold", c.verifyProof),
		c.publishCommand(),
	)
	return cli.WithHelp(proof, `A proof shows that a replica signed what no honest one would. An ID is from 'rala proof list',
and may be cut short. The ID or the name of the accused does too.`)
}

func (c *commands) showProof(ctx context.Context, t target.Target, args []string) error {
	proof, err := proofs.Fetch(ctx, t, args[0])
	if err != nil {
		return err
	}
	if c.JSON {
		_, err := os.Stdout.Write(proof.JSON())
		return err
	}
	accused := label.Beside(proof.Accused.String(), t.Name(proof.Accused))
	terminal.PrintTable([][]string{{"proof", proof.ID().String()}, {"accused", accused}, {"offence", string(proof.Offence)}})
	fmt.Printf("\n%s", proof.Explain())
	return nil
}

func (c *commands) exportProofCommand() *cobra.Command {
	var output string
	run := func(ctx context.Context, t target.Target, args []string) error {
		proof, err := proofs.Fetch(ctx, t, args[0])
		if err != nil {
			return err
		}
		if len(args) == 2 {
			output = args[1]
		}
		return files.WriteBytes(output, proof.JSON())
	}
	command := c.Online("export ID [FILE]", "Write a proof as a file that verifies offline", 1, 2, run)
	command.Flags().StringVarP(&output, "output", "o", "-", "the `file` to write, in place of FILE")
	return command
}

type namedAccusation struct {
	api.Accusation
	AccusedName string `json:"accused_name,omitempty"`
}

func (c *commands) listProofs(ctx context.Context, t target.Target, _ []string) error {
	accusations, err := t.Accusations(ctx)
	if err != nil {
		return err
	}
	t = t.WithNames()
	named := []namedAccusation{}
	for _, a := range accusations {
		named = append(named, namedAccusation{a, t.Name(a.Accused)})
	}
	return cli.Show(c.Globals, named, func() {
		if len(accusations) == 0 {
			fmt.Fprintln(os.Stderr, "No replica is accused.")
			return
		}
		rows := [][]string{{"ID", "ACCUSED", "OFFENCE"}}
		for _, a := range accusations {
			rows = append(rows, []string{protocol.Short(a.ID), t.Label(a.Accused), string(a.Offence)})
		}
		terminal.PrintTable(rows)
	})
}

type proofVerdict struct {
	Valid  bool   `json:"valid"`
	Reason string `json:"reason,omitempty"`
	*api.Accusation
}

func (c *commands) verifyCommand(summary string, verify func(ctx context.Context, path string, genesis *protocol.Genesis) error) *cobra.Command {
	var genesisPath string
	command := c.Command("verify FILE --genesis FILE", summary, 1, 1, func(ctx context.Context, args []string) error {
		genesis, err := files.ReadGenesis(ctx, genesisPath)
		if err != nil {
			return err
		}
		return verify(ctx, args[0], genesis)
	})
	command.Flags().StringVar(&genesisPath, "genesis", "", "the network's genesis `file`")
	return command
}

func (c *commands) verifyProof(ctx context.Context, path string, genesis *protocol.Genesis) error {
	proof, err := files.ReadDocument(ctx, path, protocol.MaxDocumentBytes, protocol.ParseProof)
	if err != nil {
		return err
	}
	if err := proofs.Verify(proof, genesis); err != nil {
		return errors.Join(err, cli.ShowJSON(c.Globals, proofVerdict{Reason: err.Error()}))
	}
	accused := "replica"
	if proof.Card.IsClient() {
		accused = "client"
	}
	return cli.Show(c.Globals, proofVerdict{Valid: true, Accusation: new(api.Summarise(proof))}, func() {
		id := label.Beside(proof.Accused.String(), genesis.Charter().Names[proof.Accused]) // only a founder's name is known offline
		fmt.Printf("The proof holds: %s %s is guilty of %s.\n\n%s", accused, id, proof.Offence, proof.Explain())
	})
}
