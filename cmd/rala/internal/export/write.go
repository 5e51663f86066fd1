package export

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

func Write(ctx context.Context, from objects.Reader, file *os.File, withCertificates bool) (count int64, err error) {
	t := from.Target
	asking, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	status, err := t.Status(asking)
	if err != nil {
		return 0, err
	}
	out, bar := bufio.NewWriter(file), terminal.NewProgress(-1, "exporting")
	defer func() { _ = bar.Clear() }()
	encoder, begun := json.NewEncoder(out), false // a failure stays in out
	encoder.SetEscapeHTML(false)
	if err := from.EachPage(ctx, api.Export(), func(value api.Certified, page api.Answer) error {
		if !begun {
			_, begun = encoder.Encode(Heading{Format, exportVersion, status.Network, value}), true
		}
		for _, operation := range page.Operations {
			_ = encoder.Encode(operation)
		}
		count += int64(len(page.Operations))
		_ = bar.Set64(count)
		return out.Flush()
	}); err != nil {
		return count, err
	}
	if withCertificates {
		if err := exportCertificates(ctx, t, encoder); err != nil {
			return count, err
		}
	}
	return count, errors.Join(encoder.Encode(exportExtra{Operations: &count}), out.Flush())
}

func exportCertificates(ctx context.Context, t target.Target, encoder *json.Encoder) error {
	for page, more := "", true; more; more = page != "" {
		asking, cancel := context.WithTimeout(ctx, t.Timeout)
		archive, err := t.Certificates(asking, page)
		cancel()
		for rest := archive.Certificates; len(rest) > 0 && err == nil; {
			n := min(len(rest), certificateLineBytes)
			err, rest = encoder.Encode(exportExtra{Certificates: rest[:n], More: n < len(rest)}), rest[n:]
		}
		if page = archive.Next; err != nil {
			return err
		}
	}
	return nil
}
