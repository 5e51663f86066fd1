package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type auditReport struct {
	Verdict string           `json:"verdict"` // agree, fork or incomplete
	Values  int              `json:"values"`
	Proofs  []writtenProof   `json:"proofs"`
	Lacking []protocol.Claim `json:"lacking"`
}

type writtenProof struct {
	api.Accusation
	File string `json:"file"`
}

func (c *cli) auditCommand() *cobra.Command {
	var genesisPath, output string
	command := longCommand("audit FILE... --genesis FILE", "Compare receipts and exports offline, and write the proofs of any fork", 1, unlimited, func(ctx context.Context, paths []string) error {
		genesis, err := readGenesis(ctx, genesisPath)
		if err != nil {
			return err
		}
		audit := protocol.NewAudit(genesis)
		for _, path := range paths {
			if _, err := readInput(ctx, path, func(r io.Reader) (bool, error) { return true, addEvidence(audit, path, r) }); err != nil {
				return err
			}
		}
		return c.reportAudit(audit.Findings(), output)
	})
	command.Flags().StringVar(&genesisPath, "genesis", "", "the network's genesis `file`")
	command.Flags().StringVarP(&output, "output", "o", ".", "the `directory` for the proofs")
	return explained(command, "The status is 0 if they agree, 1 for a fork, and 3 if data is lacking.")
}

func addEvidence(audit *protocol.Audit, source string, r io.Reader) error {
	file := bufio.NewReader(r)
	start, _ := file.Peek(1024)
	if !bytes.Contains(bytes.ReplaceAll(start, []byte{0}, nil), []byte(exportFormat)) { // it may be UTF-16
		data, err := io.ReadAll(io.LimitReader(file, protocol.MaxReceiptBytes+1))
		if err != nil {
			return err
		}
		receipt, err := protocol.ParseReceipt(data)
		if err != nil {
			return fmt.Errorf("it is no export, and a %w", err)
		}
		return audit.AddReceipt(source, receipt)
	}
	text, err := input.Open(file, "")
	if err != nil {
		return err
	}
	certified := false
	heading, err := readExport(text, func(api.Operation) error { return nil }, func(page []byte) error {
		certified = true
		return audit.AddArchive(source, page)
	})
	if certified {
		heading.Certified = api.Certified{} // its root may be the union of two branches, which nobody signed
	}
	if err != nil {
		return err
	}
	return audit.AddClaim(heading.Network, protocol.Claim{Source: source, Root: heading.Root, Size: heading.Size})
}

func (c *cli) reportAudit(f protocol.Findings, dir string) error {
	report := auditReport{"agree", f.Values, []writtenProof{}, append([]protocol.Claim{}, f.Lacking...)}
	var verdict error
	if f.Forked {
		report.Verdict, verdict = "fork", errNo
	} else if len(f.Lacking) > 0 {
		report.Verdict = "incomplete"
		verdict = failure{exitUnavailable, fmt.Errorf("%d values cannot be compared", len(f.Lacking)), "add a `rala export` from the node that gave each of them."}
	}
	for _, proof := range f.Proofs {
		path := filepath.Join(dir, "proof-"+protocol.Short(proof.ID())+".json")
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return err
		}
		if err := writeFile(path, proof.JSON()); err != nil {
			return err
		}
		report.Proofs = append(report.Proofs, writtenProof{api.Summarise(proof), path})
	}
	if err := show(c, report, report.print); err != nil {
		return err
	}
	return verdict
}

func (r auditReport) print() {
	switch r.Verdict {
	case "agree":
		fmt.Printf("They agree: their %d values form one chain.\n", r.Values)
	case "fork":
		fmt.Println("There is a fork.")
	}
	for _, proof := range r.Proofs {
		fmt.Printf("Replica %s signed both sides: rala proof publish %s\n", protocol.Short(proof.Accused), printable(proof.File))
	}
	for _, claim := range r.Lacking {
		fmt.Printf("No file lists the entries of value %s, of size %d, which %s has.\n", protocol.Short(claim.Root), claim.Size, printable(claim.Source))
	}
}
