package files

import (
	"context"
	"errors"
	"io"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// ReadDocument reads a whole file and parses it. It reads one byte past the limit, so that parse can tell that the
// file is too large.
func ReadDocument[T any](ctx context.Context, path string, limit int64, parse func([]byte) (T, error)) (T, error) {
	return Read(ctx, path, func(r io.Reader) (document T, err error) {
		data, err := io.ReadAll(io.LimitReader(r, limit+1))
		if err != nil {
			return document, err
		}
		return parse(data)
	})
}

// ReadGenesis reads the file that --genesis names.
func ReadGenesis(ctx context.Context, path string) (*protocol.Genesis, error) {
	if path == "" {
		return nil, exit.Fail(exit.Usage, errors.New("--genesis is missing"), "give the network's genesis.json; `rala devnet status` shows a devnet's.")
	}
	return ReadDocument(ctx, path, protocol.MaxDocumentBytes, protocol.ParseGenesis)
}

// ReadCard reads a node's card, and checks the addresses in it.
func ReadCard(ctx context.Context, path string) (protocol.MemberCard, error) {
	return ReadDocument(ctx, path, protocol.MaxDocumentBytes, func(file []byte) (protocol.MemberCard, error) {
		card, err := protocol.ParseMemberCard(file)
		if err == nil {
			err = node.Settings{Announce: card.Addrs, API: node.DefaultAPI}.Check()
		}
		return card, err
	})
}
