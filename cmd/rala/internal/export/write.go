package export

import (
	"context"
	"errors"
	"io"

	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

// Write exports every object as of one value, and returns the number of operations.
func Write(ctx context.Context, from objects.Reader, file io.Writer, withCertificates bool) (int64, error) {
	t := from.Target
	requestCtx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	status, err := t.Status(requestCtx)
	if err != nil {
		return 0, err
	}
	header := Header{Network: status.Network, Heights: true}
	out, err := writeOperations(ctx, from, file, header)
	if out == nil && errors.Is(err, api.ErrInvalid) {
		header.Heights = false // a node of release 1 does not know that read
		out, err = writeOperations(ctx, from, file, header)
	}
	if err == nil && withCertificates {
		err = writeCertificates(ctx, t, out)
	}
	if err != nil {
		return 0, err
	}
	return out.count, out.finish()
}

// writeOperations starts the file. The encoder is nil if nothing was written.
func writeOperations(ctx context.Context, from objects.Reader, file io.Writer, header Header) (out *encoder, err error) {
	bar := terminal.NewProgress(-1, "exporting")
	defer func() { _ = bar.Clear() }()
	read := api.Export()
	if header.Heights {
		read.Read = "export.heights"
	}
	err = from.EachPage(ctx, read, func(value api.Certified, page api.Answer) error {
		if out == nil {
			header.Certified = value
			out = newEncoder(file, header)
		}
		for i, operation := range page.Operations {
			out.add(operation, objects.AttributionAt(page, i))
		}
		_ = bar.Set64(out.count)
		return out.flush()
	})
	return out, err
}

func writeCertificates(ctx context.Context, t target.Target, out *encoder) error {
	page := ""
	for {
		requestCtx, cancel := context.WithTimeout(ctx, t.Timeout)
		archive, err := t.Certificates(requestCtx, page)
		cancel()
		if err != nil {
			return err
		}
		out.addCertificates(archive.Certificates)
		if err := out.flush(); err != nil || archive.Next == "" {
			return err
		}
		page = archive.Next
	}
}
