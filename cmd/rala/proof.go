package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *cli) proofCommand() *cobra.Command {
	list := c.online("list", "List the proofs that a node holds", 0, 0, c.listProofs)
	explain := c.online("show ID", "Say who signed what, and why that cannot be honest", 1, 1, func(ctx context.Context, t target, args []string) error {
		proof, err := fetchProof(ctx, t, args[0])
		if err != nil {
			return err
		}
		if c.json {
			_, err := os.Stdout.Write(proof.JSON())
			return err
		}
		printTable([][]string{{"proof", proof.ID().String()}, {"accused", proof.Accused.String()}, {"offence", string(proof.Offence)}})
		fmt.Printf("\n%s", proof.Explain())
		return nil
	})
	var output string
	export := c.online("export ID [FILE]", "Write a proof as a file that verifies offline", 1, 2, func(ctx context.Context, t target, args []string) error {
		proof, err := fetchProof(ctx, t, args[0])
		if err != nil {
			return err
		}
		if len(args) == 2 {
			output = args[1]
		}
		return writeFile(output, proof.JSON())
	})
	export.Flags().StringVarP(&output, "output", "o", "-", "the `file` to write, in place of FILE")
	verify := c.verifyCommand("Check a proof offline, from the genesis alone; the status is 1 if it does not hold", c.verifyProof)
	proof := group("proof", "Show, export, verify and publish proofs of misbehaviour", list, explain, export, verify, c.publishCommand())
	return explained(proof, "A proof shows that a replica signed what no honest one would. An ID is from 'rala proof list',\nand may be cut short.")
}

func (c *cli) listProofs(ctx context.Context, t target, _ []string) error {
	accusations, err := t.Accusations(ctx)
	if err != nil {
		return err
	}
	return show(c, accusations, func() {
		if len(accusations) == 0 {
			fmt.Fprintln(os.Stderr, "No replica is accused.")
			return
		}
		rows := [][]string{{"ID", "ACCUSED", "OFFENCE"}}
		for _, a := range accusations {
			rows = append(rows, []string{protocol.Short(a.ID), t.label(a.Accused), string(a.Offence)})
		}
		printTable(rows)
	})
}

func fetchProof(ctx context.Context, t target, id string) (*protocol.Proof, error) {
	if id == "" {
		return nil, usageError{errors.New("the ID is empty")}
	}
	proof, err := t.Proof(ctx, id)
	if errors.Is(err, api.ErrNotFound) {
		return nil, failure{exitNo, err, "`rala proof list` shows the IDs."}
	}
	return proof, err
}

type verdict struct {
	Valid  bool   `json:"valid"`
	Reason string `json:"reason,omitempty"`
	*api.Accusation
}

func readGenesis(ctx context.Context, path string) (*protocol.Genesis, error) {
	if path == "" {
		return nil, failure{exitUsage, errors.New("--genesis is missing"), "give the network's genesis.json; `rala devnet status` shows a devnet's."}
	}
	return readDocument(ctx, path, protocol.MaxDocumentBytes, protocol.ParseGenesis)
}

func (c *cli) verifyCommand(summary string, verify func(ctx context.Context, path string, genesis *protocol.Genesis) error) *cobra.Command {
	var genesisPath string
	command := c.command("verify FILE --genesis FILE", summary, 1, 1, func(ctx context.Context, args []string) error {
		genesis, err := readGenesis(ctx, genesisPath)
		if err != nil {
			return err
		}
		return verify(ctx, args[0], genesis)
	})
	command.Flags().StringVar(&genesisPath, "genesis", "", "the network's genesis `file`")
	return command
}

func (c *cli) verifyProof(ctx context.Context, path string, genesis *protocol.Genesis) error {
	proof, err := readDocument(ctx, path, protocol.MaxDocumentBytes, protocol.ParseProof)
	if err != nil {
		return err
	}
	if err := judgeProof(proof, genesis); err != nil {
		return errors.Join(err, show(c, verdict{Reason: err.Error()}, func() {}))
	}
	accused := map[bool]string{true: "client", false: "replica"}[proof.Card.IsClient()]
	return show(c, verdict{Valid: true, Accusation: new(api.Summarise(proof))}, func() {
		fmt.Printf("The proof holds: %s %s is guilty of %s.\n\n%s", accused, proof.Accused, proof.Offence, proof.Explain())
	})
}
