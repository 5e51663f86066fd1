package client

import (
	"context"
	"errors"

	"github.com/rala-project/rala/node/api"
)

// Writers lists who may write what, and who no longer may, as [api.WriterLister] says. It is as fresh as the client's reads.
func (c *Client) Writers(ctx context.Context) ([]api.Writer, error) {
	lister, canList := c.service.(api.WriterLister)
	if !canList {
		return nil, api.Fail(api.ErrInvalid, errors.New("this client's service cannot list the writers"))
	}
	if _, err := c.Snapshot(ctx); err != nil {
		return nil, err
	}
	return lister.Writers(ctx)
}
