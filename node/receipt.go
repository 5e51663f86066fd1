package node

import (
	"context"

	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// makeReceipt returns a receipt file for these operations. The loop drafts it, and the entries' bodies are then read off the loop.
func (n *Node) makeReceipt(ctx context.Context, origins []protocol.Origin) (file []byte, err error) {
	var draft protocol.Draft
	refused, err := loop.CallAfterFlush(ctx, n.loop, func(p *protocol.Peer) (err error) {
		draft, err = p.Attest(origins)
		return err
	})
	if err == nil {
		err = refused
	}
	if err == nil {
		err = n.readSnapshot(func(disk protocol.Reader) error {
			receipt, err := draft.Complete(disk)
			if err == nil {
				file = receipt.JSON()
			}
			return err
		})
	}
	return file, n.apiError(ctx, err)
}
