// Package audit compares receipts and exports offline, for `rala audit`. It reads the files and writes the proofs;
// [protocol.Audit] does the judging.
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

// The verdicts of an audit.
const (
	Agree      = "agree" // all the values form one chain
	Fork       = "fork"
	Incomplete = "incomplete" // the files lack the entries needed to compare some values
)

// Report is the result of an audit.
type Report struct {
	Verdict string           `json:"verdict"`
	Values  int              `json:"values"`
	Proofs  []WrittenProof   `json:"proofs"`
	Lacking []protocol.Claim `json:"lacking"`
}

// WrittenProof is a proof that the audit found, and the file that it was saved in.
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
	return saveFindings(audit.Findings(), proofDir)
}

// addEvidence adds a file that is either an export or a receipt.
func addEvidence(audit *protocol.Audit, source string, r io.Reader) error {
	file := bufio.NewReader(r)
	start, _ := file.Peek(1024)
	start = bytes.ReplaceAll(start, []byte{0}, nil) // so that the name is also found in UTF-16
	if bytes.Contains(start, []byte(export.Format)) {
		return addExport(audit, source, file)
	}
	return addReceipt(audit, source, file)
}

func addReceipt(audit *protocol.Audit, source string, file io.Reader) error {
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

func addExport(audit *protocol.Audit, source string, file io.Reader) error {
	text, err := input.Open(file, "")
	if err != nil {
		return err
	}
	hasCertificates := false
	header, err := export.Read(text, export.Visitor{Certificates: func(page []byte) error {
		hasCertificates = true
		return audit.AddArchive(source, page)
	}})
	if err != nil {
		return err
	}
	if hasCertificates {
		// Judge by the certificates alone. The header's root may be the union of two branches, which nobody signed.
		header.Certified = api.Certified{}
	}
	return audit.AddClaim(header.Network, protocol.Claim{Source: source, Root: header.Root, Size: header.Size})
}

func saveFindings(f protocol.Findings, dir string) (Report, error) {
	report := Report{Verdict: Agree, Values: f.Values, Proofs: []WrittenProof{}, Lacking: append([]protocol.Claim{}, f.Lacking...)}
	if f.Forked {
		report.Verdict = Fork
	} else if len(f.Lacking) > 0 {
		report.Verdict = Incomplete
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
