package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// Publish implements [api.Service].
func (n *Node) Publish(ctx context.Context, file []byte) (published api.Published, err error) {
	proof, err := protocol.ParseProof(file)
	var verified protocol.Verified
	if err == nil {
		verified, err = n.verifier.CheckProof(proof)
	}
	if err != nil {
		return published, api.Fail(api.ErrInvalid, err)
	}
	type verdict struct {
		isNew   bool
		refusal error
	}
	stored := make(chan verdict, 1)
	var v verdict
	err = n.loop.Post(ctx, func() {
		isNew, refusal := n.loop.Peer().Publish(verified)
		n.loop.AfterFlush(func() { stored <- verdict{isNew, refusal} })
	})
	if err == nil {
		v, err = loop.Wait(ctx, n.loop, stored)
	}
	if v.refusal != nil {
		return published, api.Fail(api.ErrInvalid, fmt.Errorf("the proof holds, but is not kept: %w", v.refusal))
	}
	return api.Published{Accusation: api.Summarise(proof), New: v.isNew}, n.apiError(ctx, err)
}

// Publish hands a proof to the invitation's peer, and returns once that says it has stored it.
func (i Invitation) Publish(ctx context.Context, proof *protocol.Proof) (api.Published, error) {
	reply, err := i.ask(ctx, helloRequest{Proof: proof.JSON()})
	if err == nil && reply.Published == nil {
		err = api.Fail(api.ErrInvalid, errors.New("the peer says: "+reply.Unpublished))
	}
	if err != nil {
		return api.Published{}, err
	}
	return api.Published{Accusation: api.Summarise(proof), New: reply.Published.New}, nil
}

// Certificates implements [api.Service].
func (n *Node) Certificates(ctx context.Context, page string) (api.Archive, error) {
	var from trie.Key
	if err := from.UnmarshalText([]byte(page)); err != nil && page != "" {
		return api.Archive{}, api.Fail(api.ErrInvalid, fmt.Errorf("%.60q is no page", page))
	}
	var archive api.Archive
	failed, err := loop.CallAfterFlush(ctx, n.loop, func(p *protocol.Peer) (err error) {
		var next *trie.Key
		archive.Certificates, next, err = p.Archive(from)
		if next != nil {
			archive.Next = fmt.Sprintf("%x", next[:])
		}
		return err
	})
	err = cmp.Or(err, failed)
	if err != nil {
		return api.Archive{}, n.apiError(ctx, err)
	}
	return archive, nil
}
