package objects

import (
	"context"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
)

// Write applies a batch, and saves its receipt unless receiptPath is empty.
func Write(ctx context.Context, t target.Target, batch api.Batch, receiptPath string) (written api.Written, err error) {
	err = savingReceipt(receiptPath, func() (_ []byte, err error) {
		written, err = t.Apply(ctx, batch)
		return written.Receipt, exit.WarnIfOutcomeUnknown(err)
	})
	return written, err
}
