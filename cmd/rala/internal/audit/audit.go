package audit

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/rala-project/rala/cmd/rala/internal/export"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type Report struct {
	Verdict string           `json:"verdict"` // agree, fork or incomplete
	Values  int              `json:"values"`
	Proofs  []WrittenProof   `json:"proofs"`
	Lacking []protocol.Claim `json:"lacking"`
}

type WrittenProof struct {
	api.Accusation
	File string `json:"file"`
}

// Run compares the files, and writes the proofs of any fork into proofDir.
func Run(ctx context.Context, genesis *protocol.Genesis, paths []string, proofDir string) (Report, error) {
	audit := protocol.NewAudit(genesis)
	for _, path := range paths {
		if _, err := files.Read(ctx, path, func(r io.Reader) (bool, error) { return true, addEvidence(audit, path, r) }); err != nil {
			return Report{}, err
		}
	}
	return reportAudit(audit.Findings(), proofDir)
}

func addEvidence(audit *protocol.Audit, source string, r io.Reader) error {
	file := bufio.NewReader(r)
	start, _ := file.Peek(1024)
	if !bytes.Contains(bytes.ReplaceAll(start, []byte{0}, nil), []byte(export.Format)) { // it may be UTF-16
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
	heading, err := export.Read(text, func(api.Operation) error { return nil }, func(page []byte) error {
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

func reportAudit(f protocol.Findings, dir string) (Report, error) {
	report := Report{"agree", f.Values, []WrittenProof{}, append([]protocol.Claim{}, f.Lacking...)}
	if f.Forked {
		report.Verdict = "fork"
	} else if len(f.Lacking) > 0 {
		report.Verdict = "incomplete"
	}
	for _, proof := range f.Proofs {
		path := filepath.Join(dir, "proof-"+protocol.Short(proof.ID())+".json")
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return report, err
		}
		if err := files.WriteBytes(path, proof.JSON()); err != nil {
			return report, err
		}
		report.Proofs = append(report.Proofs, WrittenProof{api.Summarise(proof), path})
	}
	return report, nil
}
