// Package client is Rala for Go programs: sets, counters, max-registers and a
// map that several organisations share without trusting each other.
//
// There are three ways to get a [Client], which differ in whom it trusts:
//
//   - [Dial] speaks libp2p to the replicas, checks every signature itself, and needs no disk.
//   - [Embed] does the same as a whole node, which can be a replica too.
//   - [New] uses a node's HTTP API, and believes that node.
//
// A [Light] client writes through a node that it does not believe. For tests,
// package inprocess starts a network in one call.
//
// A Client is safe for concurrent use, and concurrent calls share their rounds
// and signatures. Calls wait until their context ends, and fail with the errors
// of package api: after [api.ErrNoQuorum] or [api.ErrNoAnswer] a write may yet take effect.
package client

import (
	"context"
	"errors"
	"io"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Client reads and writes the objects of one network.
type Client struct {
	service    api.Service
	level      api.Consistency
	attributes bool
}

// New uses any node, such as an [api.Remote].
func New(service api.Service) *Client { return &Client{service: service} }

// Options says how to reach a network.
type Options struct {
	Genesis *protocol.Genesis
	Peers   []string // multiaddrs that end in /p2p/ID, beside those in the genesis; one live peer is enough
	// Author may be nil where writers are open. No two running clients may share one.
	// On a network of version 2 it needs a Grant only if that motion has not been submitted.
	Author *protocol.Author
}

// Dial returns once it has caught up with a quorum. It holds the network's history in memory.
func Dial(ctx context.Context, o Options) (*Client, error) {
	if o.Genesis == nil || len(o.Peers)+len(o.Genesis.Charter().Peers) == 0 {
		return nil, api.Fail(api.ErrInvalid, errors.New("dialling takes a genesis and at least one peer"))
	}
	n, err := node.StartClient(o.Genesis, o.Author, o.Peers)
	if err != nil {
		return nil, api.Fail(api.ErrInvalid, err)
	}
	if _, err := n.Snapshot(ctx, api.Query{}); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return New(n), nil
}

// Embed runs the node in dir within this process, as `rala run` would.
func Embed(dir string) (*Client, error) {
	n, err := node.Start(node.Dir(dir), node.Options{})
	if err != nil {
		return nil, err
	}
	return New(n), nil
}

// Close stops the peer that [Dial] or [Embed] started.
func (c *Client) Close() error {
	if closer, ok := c.service.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// At returns a client of the same node that reads at another level.
func (c *Client) At(level api.Consistency) *Client { return &Client{c.service, level, c.attributes} }

// WithAttribution returns a client of the same node whose snapshots and lists of keys say who wrote, and when.
func (c *Client) WithAttribution() *Client { return &Client{c.service, c.level, true} }

// Service returns the node behind the client, for its status and proofs.
func (c *Client) Service() api.Service { return c.service }

// Apply writes operations, all or none.
func (c *Client) Apply(ctx context.Context, operations ...api.Operation) error {
	_, err := c.service.Apply(ctx, api.Batch{Operations: operations})
	return err
}

// ApplyWithReceipt also returns a file for [VerifyReceipt].
func (c *Client) ApplyWithReceipt(ctx context.Context, operations ...api.Operation) (receipt []byte, err error) {
	written, err := c.service.Apply(ctx, api.Batch{Operations: operations, Receipt: true})
	return written.Receipt, err
}

// Snapshot answers the reads from one value.
func (c *Client) Snapshot(ctx context.Context, reads ...api.Read) (api.Snapshot, error) {
	return c.service.Snapshot(ctx, api.Query{Reads: reads, Consistency: c.level, Attribution: c.attributes})
}

// SnapshotWithReceipt adds a receipt for the operations that the answers come from, if there are any.
func (c *Client) SnapshotWithReceipt(ctx context.Context, reads ...api.Read) (api.Snapshot, error) {
	return c.service.Snapshot(ctx, api.Query{Reads: reads, Consistency: c.level, Attribution: c.attributes, Receipt: true})
}
