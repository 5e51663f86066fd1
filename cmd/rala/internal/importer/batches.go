package importer

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// batchBytes is the size at which a batch is sent. It leaves room for one more operation of the largest size.
const batchBytes = 2 << 20

type batch struct {
	operations []api.Operation
	bytes      int
}

// inBatches groups a file's operations. One grant must cover a whole batch, so each grant has its own.
func inBatches(scan scanner, allowed rights, send func([]api.Operation) error) error {
	open := map[int]*batch{}
	err := scan(func(o api.Operation) error {
		grant, err := allowed.grantFor(o)
		if err != nil {
			return err
		}
		if open[grant] == nil {
			open[grant] = new(batch)
		}
		b := open[grant]
		b.operations = append(b.operations, o)
		b.bytes += len(o.Name) + len(o.Key) + len(o.Value) + len(o.IdempotencyKey)
		if b.bytes < batchBytes && len(b.operations) < protocol.MaxOperations {
			return nil
		}
		delete(open, grant)
		return send(b.operations)
	})
	for _, grant := range slices.Sorted(maps.Keys(open)) {
		if err == nil {
			err = send(open[grant].operations)
		}
	}
	return err
}
