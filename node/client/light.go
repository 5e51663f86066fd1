package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Light writes through a node that it need not trust, and holds no history. It
// signs its own entries, and believes only receipts for them, which lead from
// the genesis through every change of the members.
type Light struct {
	genesis *protocol.Genesis
	author  protocol.Author
	node    api.Service

	mu     sync.Mutex
	newest protocol.Attested
}

// NewLight makes a light client. The author may be nil where writers are open.
func NewLight(genesis *protocol.Genesis, node api.Service, author *protocol.Author) (*Light, error) {
	if author != nil {
		return &Light{genesis: genesis, author: *author, node: node}, nil
	}
	identity, err := keys.NewIdentity(rand.Reader)
	return &Light{genesis: genesis, author: protocol.Author{Identity: identity}, node: node}, err
}

// Apply writes operations, all or none, and returns a receipt that it has
// verified. After [ErrBadReceipt] the write may or may not have taken effect.
func (l *Light) Apply(ctx context.Context, operations ...api.Operation) (receipt []byte, err error) {
	encoded, overwrites, err := api.Batch{Operations: operations}.Encode()
	if err == nil && overwrites {
		// A put is ranked by the size of the value that its author had seen. The receipt for a new, empty
		// entry gives the size of a value that has every earlier put, so this put will win over them.
		_, err = l.submit(ctx, nil)
	}
	if err != nil {
		return nil, err
	}
	return l.submit(ctx, encoded)
}

// Members writes an empty entry, and returns the members of the value that certifies it.
func (l *Light) Members(ctx context.Context) ([]protocol.ReplicaID, error) {
	if _, err := l.submit(ctx, nil); err != nil {
		return nil, err
	}
	return l.newestSeen().Members, nil
}

func (l *Light) newestSeen() protocol.Attested {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.newest
}

// submit signs an entry, has the node write it, and verifies the receipt.
func (l *Light) submit(ctx context.Context, operations [][]byte) ([]byte, error) {
	var salt protocol.Salt
	_, _ = rand.Read(salt[:]) // it never fails
	before := l.newestSeen()
	entry := l.genesis.NewEntry(l.author, before.Size, salt, operations)
	written, err := l.node.Submit(ctx, api.Entry{Header: entry.Header, Body: entry.Body, Receipt: true})
	if err != nil {
		// The node may have made the write whatever it says, so the kind of its error is not passed on.
		return nil, errors.Join(fmt.Errorf("%w that can be believed: %v", api.ErrNoAnswer, err), ctx.Err()) //nolint:errorlint // see above
	}
	shown, err := parseAndVerify(l.genesis, written.Receipt)
	key, _ := entry.Key()
	isWhole := func(e protocol.AttestedEntry) bool { return e.Key == key && len(e.Operations) == len(operations) }
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %v", ErrBadReceipt, err) //nolint:errorlint // the node is at fault, not the request
	case !slices.ContainsFunc(shown.Entries, isWhole):
		return nil, fmt.Errorf("%w: it is for another write", ErrBadReceipt)
	case shown.Period < before.Period:
		return nil, fmt.Errorf("%w: it is from members that have been replaced", ErrBadReceipt)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if shown.Period > l.newest.Period || shown.Period == l.newest.Period && shown.Size > l.newest.Size {
		shown.Entries = nil
		l.newest = shown
	}
	return written.Receipt, nil
}
