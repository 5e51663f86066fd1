package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// ReadBatch reads the operations of one batch from a JSON list or JSON Lines.
func ReadBatch(r io.Reader) (operations []api.Operation, err error) {
	text, err := Open(r, "")
	if err != nil {
		return nil, err
	}
	size := 0
	err = text.Records(func(record json.RawMessage) error {
		operation, err := ParseOperation(record)
		if err != nil {
			return err
		}
		stored, err := operation.Parse()
		operations = append(operations, operation)
		size += len(stored.Name) + len(stored.Value)
		if len(operations) > protocol.MaxOperations || size > protocol.MaxBatchBytes {
			return fmt.Errorf("the batch is too large: the limit is 4 MiB or %d operations", protocol.MaxOperations)
		}
		return err
	})
	if err == nil && len(operations) == 0 {
		err = errors.New("it has no operation")
	}
	return operations, err
}

// ParseOperation decodes one operation, and refuses unknown fields.
func ParseOperation(record json.RawMessage) (o api.Operation, err error) {
	decoder := json.NewDecoder(bytes.NewReader(record))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&o)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return o, fmt.Errorf("its %s cannot be this %.40s", mismatch.Field, mismatch.Value)
	} else if err != nil {
		return o, fmt.Errorf("it is no operation: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return o, nil
}
