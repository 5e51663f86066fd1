package export

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
)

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
