package export

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

// Visitor is given the parts of an export. Any of its functions may be nil.
type Visitor struct {
	Operation    func(api.Operation) error
	Key          func(KeyHeight) error
	Certificates func(page []byte) error
}

// Read parses an export. It fails if the file is incomplete or damaged, which it may find only after it has visited all of it.
func Read(text *input.Text, visit Visitor) (Header, error) {
	r := &reader{visit: visit, digest: newDigest()}
	err := text.Records(r.readLine)
	switch {
	case err != nil:
		return r.header, err
	case r.last == nil:
		return r.header, errors.New("the export is cut short: its last line is missing")
	case *r.last.Operations != r.count:
		return r.header, fmt.Errorf("the export has %d operations, and its last line says %d", r.count, *r.last.Operations)
	case r.header.Digest == "" && r.last.SHA256 == "":
		return r.header, nil // release 1 wrote it
	}
	return r.header, r.digest.check()
}

// ReadHeader parses only the first line.
func ReadHeader(text *input.Text) (header Header, err error) {
	done := errors.New("the header is read")
	err = text.Records(func(record json.RawMessage) error { return cmp.Or(header.parse(record), done) })
	if errors.Is(err, done) {
		return header, nil
	}
	return header, cmp.Or(err, errors.New("it is empty"))
}

type reader struct {
	visit  Visitor
	digest *digest

	header Header
	count  int64        // the operations read so far
	page   []byte       // the pieces of the current page of certificates
	last   *trailerLine // nil until the last line is read
}

func (r *reader) readLine(record json.RawMessage) error {
	if err := r.digest.addLine(record); err != nil {
		return err
	}
	var trailer trailerLine
	// The search spares most operations a second parse.
	if bytes.Contains(record, []byte(`"operations"`)) || bytes.Contains(record, []byte(`"certificates"`)) {
		_ = json.Unmarshal(record, &trailer) // if this fails, the line is parsed as an operation, which reports the error
	}
	switch {
	case r.header.Format == "":
		return r.header.parse(record)
	case r.last != nil:
		return errors.New("more follows the end of the export")
	case trailer.Operations != nil:
		r.last = &trailer
		return r.readKeys(trailer.Keys)
	case len(r.page) > maxCertificatePage:
		return errors.New("a page of certificates never ends")
	case trailer.Certificates != nil:
		return errors.Join(r.readKeys(trailer.Keys), r.readCertificates(trailer))
	}
	return r.readOperation(record)
}

func (r *reader) readKeys(keys []KeyHeight) error {
	if r.visit.Key == nil {
		return nil
	}
	for _, key := range keys {
		if err := r.visit.Key(key); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readCertificates(piece trailerLine) error {
	if r.visit.Certificates == nil {
		return nil
	}
	r.page = append(r.page, piece.Certificates...)
	if piece.More {
		return nil
	}
	page := r.page
	r.page = nil
	return r.visit.Certificates(page)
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
	if r.visit.Operation == nil {
		return nil
	}
	return r.visit.Operation(operation)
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
