package export

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// An export is JSON Lines: a heading, an operation a line, the certificates, and an ending that shows it to be whole.
const (
	Format        = "rala-export"
	exportVersion = 1
)

type Heading struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Network protocol.Hash `json:"network"`
	api.Certified
}

// exportExtra is a line after the operations: a piece of a page of certificates, or the ending.
type exportExtra struct {
	Certificates []byte `json:"certificates,omitempty"`
	More         bool   `json:"more,omitempty"` // the page goes on in the next line
	Operations   *int64 `json:"operations,omitempty"`
}

const (
	certificateLineBytes = 1 << 20
	maxCertificatePage   = 256 << 20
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

func Read(text *input.Text, emit func(api.Operation) error, certificates func(page []byte) error) (heading Heading, err error) {
	var ending, extra exportExtra
	var page []byte
	var count int64
	err = text.Records(func(record json.RawMessage) error {
		if extra = (exportExtra{}); bytes.Contains(record, []byte(`"operations"`)) || bytes.Contains(record, []byte(`"certificates"`)) {
			_ = json.Unmarshal(record, &extra) // if it is neither, it is refused as an operation
		}
		switch {
		case heading.Format == "":
			return heading.parse(record)
		case ending.Operations != nil:
			return errors.New("more follows the end of the export")
		case extra.Operations != nil:
			ending = extra
			return nil
		case len(page) > maxCertificatePage:
			return errors.New("a page of certificates never ends")
		case extra.Certificates != nil:
			if page = append(page, extra.Certificates...); extra.More {
				return nil
			}
			whole := page
			page = nil
			return certificates(whole)
		}
		operation, err := input.ParseOperation(record)
		if count++; err != nil {
			return err
		}
		if operation.Op == "counter.add" && len(operation.IdempotencyKey) == 0 {
			return errors.New("an increment without an idempotency_key would count again at each import")
		}
		return emit(operation)
	})
	switch {
	case err != nil:
	case ending.Operations == nil:
		err = errors.New("the export is cut short: its last line is missing")
	case *ending.Operations != count:
		err = fmt.Errorf("the export has %d operations, and its last line says %d", count, *ending.Operations)
	}
	return heading, err
}

func (h *Heading) parse(record json.RawMessage) error {
	err := json.Unmarshal(record, h)
	if h.Format != Format {
		return errors.New("it is not the start of a file from `rala export`; for other files see `rala kv import` and `rala set import`")
	}
	if err != nil && h.Version <= exportVersion {
		return fmt.Errorf("the export's first line is damaged: %w", err)
	}
	if h.Version != exportVersion {
		return fmt.Errorf("the export has version %d, and this rala reads version %d", h.Version, exportVersion)
	}
	return nil
}
