// Package objects reads and writes a node's objects for the commands. It follows the pages of long lists, and saves
// receipts.
package objects

import (
	"context"
	"errors"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
)

// Reader reads from one node.
type Reader struct {
	Target      target.Target
	Consistency api.Consistency
	ReceiptPath string // where to save a receipt, or empty for none
	Attribution bool   // whether to ask who wrote
}

// Read answers the reads from one value. Of a long list it returns the first page.
func (r Reader) Read(ctx context.Context, reads ...api.Read) (snapshot api.Snapshot, err error) {
	err = savingReceipt(r.ReceiptPath, func() ([]byte, error) {
		query := api.Query{Reads: reads, Consistency: r.Consistency, Receipt: r.ReceiptPath != "", Attribution: r.Attribution}
		snapshot, err = r.Target.Snapshot(ctx, query)
		if r.ReceiptPath != "" && slices.ContainsFunc(snapshot.Answers, func(a api.Answer) bool { return a.Next != "" }) {
			err = errors.New("the list is too long for a receipt, which holds 10000 operations or 4 MiB")
		}
		return snapshot.Receipt, err
	})
	snapshot.Receipt = nil
	return snapshot, err
}

// AttributionAt says who wrote an answer's element or operation. A node of release 1 does not tell.
func AttributionAt(a api.Answer, index int) api.Attribution {
	if index >= len(a.Attributions) {
		return api.Attribution{}
	}
	return a.Attributions[index]
}

const pageSize = 10_000

// EachPage visits the pages of a list, all from one value.
func (r Reader) EachPage(ctx context.Context, read api.Read, visit func(api.Certified, api.Answer) error) error {
	read.Limit = pageSize
	for {
		snapshot, err := r.Read(ctx, read)
		if err != nil {
			return err
		}
		if err := visit(snapshot.Certified, snapshot.Answers[0]); err != nil {
			return err
		}
		read.Page = snapshot.Answers[0].Next
		if read.Page == "" {
			return nil
		}
	}
}

// ReadWhole is Read, with every page of each list.
func (r Reader) ReadWhole(ctx context.Context, reads ...api.Read) (api.Snapshot, error) {
	for i := range reads {
		reads[i].Limit = pageSize
	}
	snapshot, err := r.Read(ctx, reads...)
	for i := 0; i < len(snapshot.Answers) && err == nil; i++ {
		if whole := &snapshot.Answers[i]; whole.Next != "" {
			reads[i].Page, whole.Next = whole.Next, ""
			err = r.EachPage(ctx, reads[i], func(_ api.Certified, page api.Answer) error {
				whole.Items, whole.Elements = append(whole.Items, page.Items...), append(whole.Elements, page.Elements...)
				whole.Attributions = append(whole.Attributions, page.Attributions...)
				return nil
			})
		}
	}
	return snapshot, err
}
