package export

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

// Read parses an export, and passes on each operation and each page of certificates. It fails if the file is incomplete.
func Read(text *input.Text, onOperation func(api.Operation) error, onCertificates func(page []byte) error) (Header, error) {
	r := &reader{onOperation: onOperation, onCertificates: onCertificates}
	err := text.Records(r.readLine)
	switch {
	case err != nil:
		return r.header, err
	case r.finalCount == nil:
		return r.header, errors.New("the export is cut short: its last line is missing")
	case *r.finalCount != r.count:
		return r.header, fmt.Errorf("the export has %d operations, and its last line says %d", r.count, *r.finalCount)
	}
	return r.header, nil
}

type reader struct {
	onOperation    func(api.Operation) error
	onCertificates func(page []byte) error

	header     Header
	count      int64  // the operations read so far
	page       []byte // the pieces of the current page of certificates
	finalCount *int64 // nil until the last line is read
}

func (r *reader) readLine(record json.RawMessage) error {
	var trailer trailerLine
	// The search spares most operations a second parse.
	if bytes.Contains(record, []byte(`"operations"`)) || bytes.Contains(record, []byte(`"certificates"`)) {
		_ = json.Unmarshal(record, &trailer) // if this fails, the line is parsed as an operation, which reports the error
	}
	switch {
	case r.header.Format == "":
		return r.header.parse(record)
	case r.finalCount != nil:
		return errors.New("more follows the end of the export")
	case trailer.Operations != nil:
		r.finalCount = trailer.Operations
		return nil
	case len(r.page) > maxCertificatePage:
		return errors.New("a page of certificates never ends")
	case trailer.Certificates != nil:
		return r.readCertificates(trailer)
	}
	return r.readOperation(record)
}

func (r *reader) readCertificates(piece trailerLine) error {
	r.page = append(r.page, piece.Certificates...)
	if piece.More {
		return nil
	}
	page := r.page
	r.page = nil
	return r.onCertificates(page)
}

func (r *reader) readOperation(record json.RawMessage) error {
	operation, err := input.ParseOperation(record)
	if err != nil {
		return err
	}
	if operation.Op == "counter.add" && len(operation.IdempotencyKey) == 0 {
		return errors.New("an increment without an idempotency_key would count again at each import")
	}
	r.count++
	return r.onOperation(operation)
}

func (h *Header) parse(record json.RawMessage) error {
	err := json.Unmarshal(record, h)
	if h.Format != Format {
		return errors.New("it is not the start of a file from `rala export`; for other files see `rala kv import` and `rala set import`")
	}
	if err != nil && h.Version <= version {
		return fmt.Errorf("the export's first line is damaged: %w", err)
	}
	if h.Version != version {
		return fmt.Errorf("the export has version %d, and this rala reads version %d", h.Version, version)
	}
	return nil
}
