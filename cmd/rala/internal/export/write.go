package export

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"os"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

// Write exports every object as of one value, and returns the number of operations.
func Write(ctx context.Context, from objects.Reader, file *os.File, withCertificates bool) (count int64, err error) {
	t := from.Target
	requestCtx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	status, err := t.Status(requestCtx)
	if err != nil {
		return 0, err
	}
	out, bar := bufio.NewWriter(file), terminal.NewProgress(-1, "exporting")
	defer func() { _ = bar.Clear() }()
	encoder := json.NewEncoder(out) // out remembers a failed write, and Flush reports it
	encoder.SetEscapeHTML(false)
	wroteHeader := false
	err = from.EachPage(ctx, api.Export(), func(value api.Certified, page api.Answer) error {
		if !wroteHeader {
			_ = encoder.Encode(Header{Format, version, status.Network, value})
			wroteHeader = true
		}
		for _, operation := range page.Operations {
			_ = encoder.Encode(operation)
		}
		count += int64(len(page.Operations))
		_ = bar.Set64(count)
		return out.Flush()
	})
	if err != nil {
		return count, err
	}
	if withCertificates {
		if err := writeCertificates(ctx, t, encoder); err != nil {
			return count, err
		}
	}
	return count, errors.Join(encoder.Encode(trailerLine{Operations: &count}), out.Flush())
}

func writeCertificates(ctx context.Context, t target.Target, encoder *json.Encoder) error {
	page := ""
	for {
		requestCtx, cancel := context.WithTimeout(ctx, t.Timeout)
		archive, err := t.Certificates(requestCtx, page)
		cancel()
		if err != nil {
			return err
		}
		remaining := len(archive.Certificates)
		for piece := range slices.Chunk(archive.Certificates, certificateLineBytes) {
			remaining -= len(piece)
			if err := encoder.Encode(trailerLine{Certificates: piece, More: remaining > 0}); err != nil {
				return err
			}
		}
		if archive.Next == "" {
			return nil
		}
		page = archive.Next
	}
}
