package client

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/internal/grants"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// What a node says of grants only decides what is signed. A lie can have a write refused, which the node could do anyway.
// A batch is signed once: a node that claims to have refused it may have written it, and a second entry would count too.

// authorFor returns the author with a grant that covers a batch. It asks the node each time, and so follows a narrowing.
func (l *Light) authorFor(ctx context.Context, operations [][]byte) (protocol.Author, error) {
	if !core.HasGrants(l.genesis) {
		return l.author, nil
	}
	lister, canList := l.node.(api.WriterLister)
	if !canList {
		return l.author, l.presentGrants(ctx)
	}
	author, err := l.chooseGrant(ctx, lister, operations)
	if !errors.Is(err, api.ErrDenied) {
		return author, err
	}
	// The network may lack the grant, or the node may lag.
	notPresented := l.presentGrants(ctx)
	if _, err := l.node.Snapshot(ctx, api.Query{Consistency: api.Quorum}); err != nil {
		return author, unbelieved(ctx, err)
	}
	author, err = l.chooseGrant(ctx, lister, operations)
	if errors.Is(err, api.ErrDenied) && notPresented != nil {
		return author, notPresented
	}
	return author, err
}

func (l *Light) chooseGrant(ctx context.Context, lister api.WriterLister, operations [][]byte) (protocol.Author, error) {
	writers, err := lister.Writers(ctx)
	if err != nil {
		return protocol.Author{}, unbelieved(ctx, err)
	}
	key := l.author.Identity.Public()
	own := grants.Held(slices.DeleteFunc(slices.Clone(writers), func(w api.Writer) bool { return w.Key != key }))
	i, err := own.Choose(operations)
	if err != nil {
		return protocol.Author{}, err
	}
	terms := protocol.GrantTerms{Key: key, Generation: own[i].Generation, Name: own[i].Name, Scopes: own[i].Scopes}
	return protocol.Author{Identity: l.author.Identity, Grant: core.GrantOf(l.genesis, terms)}, nil
}

// presentGrants submits the grants that the author has from a motion file, unless that has been done.
func (l *Light) presentGrants(ctx context.Context) error {
	if l.hasPresented.Load() {
		return nil
	}
	var refusal error
	presented, accepted := core.PresentedGrants(l.genesis, l.author), 0
	for _, entry := range presented {
		switch _, err := l.node.Submit(ctx, api.Entry{Header: entry.Header, Body: entry.Body}); {
		case err == nil:
			accepted++
		case errors.Is(err, api.ErrInvalid), errors.Is(err, api.ErrDenied):
			refusal = api.Fail(api.ErrDenied, fmt.Errorf("the node refuses the writer's grant: %v", err)) //nolint:errorlint // it has one kind
		default:
			return unbelieved(ctx, err)
		}
	}
	if accepted == 0 && refusal != nil {
		return refusal
	}
	l.hasPresented.Store(true)
	return nil
}
