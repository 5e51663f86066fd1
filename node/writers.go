package node

import (
	"cmp"
	"context"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// Writers implements [api.WriterLister].
func (n *Node) Writers(ctx context.Context) ([]api.Writer, error) {
	return loop.CallAfterFlush(ctx, n.loop, func(p *protocol.Peer) []api.Writer { return listWriters(p, nil) })
}

// describeGovernance fills in the network's rules, its administrators and this node's own grants.
func (n *Node) describeGovernance(p *protocol.Peer, status *api.Status) {
	charter := n.genesis.Charter()
	status.Version, status.QuorumRule = n.genesis.Version(), charter.Quorum
	status.Writers, status.Readers = charter.Writers, cmp.Or(charter.Readers, protocol.OpenReaders)
	status.Administrations, status.Grants = core.InOffice(p), listWriters(p, new(n.author.Identity.Public()))
}

// listWriters lists the grants of one key, or of all if holder is nil.
func listWriters(p *protocol.Peer, holder *protocol.PeerKey) []api.Writer {
	list := []api.Writer{}
	for _, w := range core.Writers(p, holder) {
		list = append(list, api.Writer{
			Name: w.Name, Key: w.Key, Generation: w.Generation, Scopes: append([]protocol.Scope{}, w.Scopes...),
			Revoked: w.Revoked, Evicted: w.Evicted, NextGeneration: w.NextGeneration,
		})
	}
	return list
}
