package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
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
		if output == "-" {
			_, err := os.Stdout.Write(proof.JSON())
			return err
		}
		return os.WriteFile(output, proof.JSON(), 0o644) //nolint:gosec // a proof is public
	})
	export.Flags().StringVarP(&output, "output", "o", "-", "the file to write")
	var genesis string
	verify := c.command("verify FILE --genesis FILE", "Check a proof offline, from the genesis alone", 1, 1, func(ctx context.Context, args []string) error {
		return c.verifyProof(ctx, args[0], genesis)
	})
	verify.Flags().StringVar(&genesis, "genesis", "", "the network's genesis file")
	return group("proof", "Show, export and verify proofs of misbehaviour", list, explain, export, verify)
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
	if problem, ok := errors.AsType[*api.Problem](err); ok && problem.Status == http.StatusNotFound {
		return nil, failure{exitNo, err, "`rala proof list` shows the IDs."}
	}
	return proof, err
}

// readDocument reads one byte past the limit, so that parse can name it.
func readDocument[T any](ctx context.Context, path string, parse func([]byte) (T, error)) (T, error) {
	return readInput(ctx, path, func(r io.Reader) (document T, err error) {
		data, err := io.ReadAll(io.LimitReader(r, protocol.MaxDocumentBytes+1))
		if err != nil {
			return document, err
		}
		return parse(data)
	})
}

type verdict struct {
	Valid  bool   `json:"valid"`
	Reason string `json:"reason,omitempty"`
	*api.Accusation
}

func (c *cli) verifyProof(ctx context.Context, proofPath, genesisPath string) error {
	if genesisPath == "" {
		return failure{exitUsage, errors.New("--genesis is missing"), "give the network's genesis.json; `rala devnet status` shows a devnet's."}
	}
	genesis, err := readDocument(ctx, genesisPath, protocol.ParseGenesis)
	if err != nil {
		return err
	}
	proof, err := readDocument(ctx, proofPath, protocol.ParseProof)
	if err != nil {
		return err
	}
	if err := proof.Verify(genesis); err != nil {
		refusal := failure{exitNo, fmt.Errorf("the proof does not hold: %w", err), ""}
		return errors.Join(refusal, show(c, verdict{Reason: err.Error()}, func() {}))
	}
	return show(c, verdict{Valid: true, Accusation: &api.Accusation{ID: proof.ID(), Accused: proof.Accused, Offence: proof.Offence}}, func() {
		fmt.Printf("The proof holds: replica %s is guilty of %s.\n\n%s", proof.Accused, proof.Offence, proof.Explain())
	})
}
