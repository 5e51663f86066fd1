// Package readers keeps gossip from the peers that may not read, where a network's readers are listed.
//
// The core withholds all else by itself, but GossipSub chooses its own receivers. Its peer filter does not cover flood
// publishing or a mesh that is already made, and its scores miss a peer whose stream is still opening. So the check
// is made where nothing can go round it, at each write to a stream. The package keeps two invariants:
//
//   - A peer that is not in the [List] is written no message, and no message's ID.
//   - It still hears of subscriptions, grafts and prunes. So its gossip arrives, and it gets gossip as soon as it is listed.
package readers

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// List is the connected peers that may read. The zero value is empty, and it is safe for concurrent use.
type List struct {
	peers atomic.Pointer[map[peer.ID]bool]
}

// Set replaces the list. The caller must not change the map afterwards.
func (l *List) Set(peers map[peer.ID]bool) { l.peers.Store(&peers) }

// Has reports whether a peer is listed.
func (l *List) Has(id peer.ID) bool {
	peers := l.peers.Load()
	return peers != nil && (*peers)[id]
}

// Guard returns a host for GossipSub that keeps to the list. The streams of other protocols are left as they are.
func (l *List) Guard(h host.Host) host.Host { return guardedHost{h, l} }

type guardedHost struct {
	host.Host
	list *List
}

// NewStream is all that needs a guard, since GossipSub writes only to streams that it has opened.
func (h guardedHost) NewStream(ctx context.Context, to peer.ID, ids ...libp2pprotocol.ID) (network.Stream, error) {
	stream, err := h.Host.NewStream(ctx, to, ids...)
	if err != nil || !slices.Contains(pubsub.GossipSubDefaultProtocols, stream.Protocol()) {
		return stream, err
	}
	return guardedStream{stream, h.list, to}, nil
}

type guardedStream struct {
	network.Stream
	list *List
	to   peer.ID
}

// Write takes one whole RPC after its length, as GossipSub writes them.
func (s guardedStream) Write(frame []byte) (int, error) {
	if s.list.Has(s.to) {
		return s.Stream.Write(frame)
	}
	rest, err := withoutMessages(frame)
	if err == nil && len(rest) > 0 {
		_, err = s.Stream.Write(protowire.AppendBytes(nil, rest))
	}
	if err != nil {
		return 0, err
	}
	return len(frame), nil
}

// withoutMessages returns what an RPC says of topics and meshes. It names what to keep, so a new field stays out.
func withoutMessages(frame []byte) ([]byte, error) {
	var rpc pb.RPC
	data, length := protowire.ConsumeBytes(frame)
	if length != len(frame) || proto.Unmarshal(data, &rpc) != nil {
		return nil, errors.New("GossipSub wrote something other than one RPC")
	}
	kept := pb.RPC{Subscriptions: rpc.GetSubscriptions()}
	if c := rpc.GetControl(); len(c.GetGraft())+len(c.GetPrune()) > 0 {
		kept.Control = &pb.ControlMessage{Graft: c.GetGraft(), Prune: c.GetPrune()}
	}
	return proto.Marshal(&kept)
}
