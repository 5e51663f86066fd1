package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

var core = protocol.Driver(driver.Key{})

// Light writes through a node that it need not trust, and holds no history. It
// signs its own entries, and believes only receipts for them, which lead from
// the genesis through every change of the members.
type Light struct {
	genesis *protocol.Genesis
	author  protocol.Author
	node    api.Service

	hasPresented atomic.Bool // the grants in author

	mu     sync.Mutex
	newest protocol.Attested
}

// NewLight makes a light client. The author may be nil where writers are open.
// On a network of version 2 it needs a Grant only if that motion has not been submitted.
func NewLight(genesis *protocol.Genesis, node api.Service, author *protocol.Author) (*Light, error) {
	if author != nil {
		return &Light{genesis: genesis, author: *author, node: node}, nil
	}
	identity, err := keys.NewIdentity(rand.Reader)
	return &Light{genesis: genesis, author: protocol.Author{Identity: identity}, node: node}, err
}

// Apply writes operations, all or none, and returns a receipt that it has
// verified. After [ErrBadReceipt] the write may or may not have taken effect.
// [api.ErrDenied] means that no grant was found for it, and so it was never signed.
func (l *Light) Apply(ctx context.Context, operations ...api.Operation) (receipt []byte, err error) {
	encoded, overwrites, err := api.Batch{Operations: operations}.Encode()
	if err != nil {
		return nil, err
	}
	author, err := l.authorFor(ctx, encoded)
	if err != nil {
		return nil, err
	}
	if overwrites {
		// A put is ranked by the size of the value that its author had seen. The receipt for a new, empty
		// entry gives the size of a value that has every earlier put, so this put will win over them.
		if _, err := l.submit(ctx, author, 0, nil); err != nil {
			return nil, err
		}
		return l.submit(ctx, author, 0, encoded)
	}
	return l.submit(ctx, author, l.claimedSize(ctx), encoded)
}

// claimedSize is the node's word for how far the history has come. The log is in the order of heights, so without it a
// write would show as old as the last receipt. It ranks no put, and an entry that is too high gets no receipt.
func (l *Light) claimedSize(ctx context.Context) uint64 {
	if l.genesis.Version() == 1 {
		return 0
	}
	status, _ := l.node.Status(ctx) // if the node is gone, the write will say so
	return status.Size
}

// Members writes an empty entry, and returns the members of the value that certifies it.
func (l *Light) Members(ctx context.Context) ([]protocol.ReplicaID, error) {
	author, err := l.authorFor(ctx, nil)
	if err == nil {
		_, err = l.submit(ctx, author, 0, nil)
	}
	if err != nil {
		return nil, err
	}
	return l.newestSeen().Members, nil
}

func (l *Light) newestSeen() protocol.Attested {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.newest
}

// unbelieved hides the kind of a node's error, since the node may have made a write whatever it says.
func unbelieved(ctx context.Context, err error) error {
	return errors.Join(fmt.Errorf("%w that can be believed: %v", api.ErrNoAnswer, err), ctx.Err()) //nolint:errorlint // see above
}

// submit signs an entry, has the node write it, and verifies the receipt.
func (l *Light) submit(ctx context.Context, author protocol.Author, minHeight uint64, operations [][]byte) ([]byte, error) {
	var salt protocol.Salt
	_, _ = rand.Read(salt[:]) // it never fails
	before := l.newestSeen()
	entry := core.NewEntryAt(l.genesis, author, time.Now().UnixMilli(), max(before.Size, minHeight), salt, operations)
	written, err := l.node.Submit(ctx, api.Entry{Header: entry.Header, Body: entry.Body, Receipt: true})
	if err != nil {
		return nil, unbelieved(ctx, err)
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
