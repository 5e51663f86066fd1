package node

import (
	"context"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// followConnections tells the state machines of each peer whose connections change, until ctx ends.
//
// libp2p's notifications only raise a flag, and the loop then compares the open connections with those that it
// saw last. So nothing piles up when peers connect and disconnect faster than the loop runs.
func (n *Node) followConnections(ctx context.Context) {
	changed := make(chan struct{}, 1)
	raise := func(network.Network, network.Conn) {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	n.host.Network().Notify(&network.NotifyBundle{ConnectedF: raise, DisconnectedF: raise})
	go func() {
		var seen connections
		for {
			_, err := loop.Wait(ctx, n.loop, changed)
			if err == nil {
				before := seen
				seen, err = loop.Call(ctx, n.loop, func(*protocol.Peer) connections { return n.reportChanges(before) })
			}
			if err != nil {
				return
			}
		}
	}()
}

// connections maps the ID of each open connection to its peer.
type connections map[string]peer.ID

// reportChanges reports each peer that has gained or lost a connection, and returns the open ones. It runs on the loop.
func (n *Node) reportChanges(before connections) connections {
	now, changed := connections{}, map[peer.ID]bool{}
	for _, conn := range n.host.Network().Conns() {
		now[conn.ID()] = conn.RemotePeer()
		if _, known := before[conn.ID()]; !known {
			changed[conn.RemotePeer()] = true
		}
	}
	for conn, id := range before {
		if _, open := now[conn]; !open {
			changed[id] = true
		}
	}
	for id := range changed {
		n.reportConnectedness(id)
	}
	return now
}

// reportConnectedness reports a peer that is still connected too, since a new connection may mean that it has restarted.
func (n *Node) reportConnectedness(id peer.ID) {
	key, ok := peerKey(id)
	switch {
	case !ok:
	case n.host.IsConnected(id):
		n.loop.Peer().Connected(key)
		n.oneShot.Connected(key)
	default:
		n.loop.Peer().Disconnected(key)
		n.oneShot.Disconnected(key)
	}
}
