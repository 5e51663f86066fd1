package client

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/rala-project/rala/node/api"
)

// Log yields the audit trail, oldest first: every operation that counts and passes the query's filters, and who wrote it.
// It has all that was acknowledged before the call. A write made meanwhile may be left out.
func (c *Client) Log(ctx context.Context, query api.LogQuery) iter.Seq2[api.LogRecord, error] {
	query.Consistency = cmp.Or(query.Consistency, c.level)
	return func(yield func(api.LogRecord, error) bool) {
		logger, ok := c.service.(api.Logger)
		if !ok {
			yield(api.LogRecord{}, api.Fail(api.ErrInvalid, errors.New("this service has no log: it is no api.Logger")))
			return
		}
		for q, more := query, true; more; more = q.Page != "" {
			page, err := logger.Log(ctx, q)
			if err != nil {
				yield(api.LogRecord{}, err)
				return
			}
			for _, record := range page.Records {
				if !yield(record, nil) {
					return
				}
			}
			q.Page = page.Next
		}
	}
}
