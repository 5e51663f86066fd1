package node

import (
	"context"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/gossip/link"
	"github.com/rala-project/rala/protocol"
)

const (
	firstRedial = 100 * time.Millisecond
	lastRedial  = 2 * time.Second
	dialTimeout = 10 * time.Second
)

// connect starts the host. It listens last, so that no peer finds a protocol missing.
func (n *Node) connect(ctx context.Context, settings Settings) error {
	peers, err := parsePeers(settings.Peers)
	if err != nil {
		return err
	}
	private, err := crypto.UnmarshalEd25519PrivateKey(n.author.Identity.Private())
	if err != nil {
		return err
	}
	n.host, err = libp2p.New(
		libp2p.Identity(private),
		libp2p.NoListenAddrs,
		// With port reuse, a second process could bind our port unnoticed.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Transport(quic.NewTransport),
		libp2p.DisableMetrics(),
		libp2p.UserAgent("rala"),
	)
	if err != nil {
		return fmt.Errorf("cannot start libp2p: %w", err)
	}
	n.onClose(n.host.Close)

	in := newInbox(n)
	n.rounds = link.New(ctx, n.host, libp2pprotocol.ID(fmt.Sprintf("/rala/%s/rounds/1", n.genesis.Network())), in.Receive)
	if n.gossip, err = gossip.Start(ctx, n.host, n.genesis.Network(), in); err != nil {
		return err
	}
	changed := func(_ network.Network, conn network.Conn) { go n.tellConnectedness(ctx, conn.RemotePeer()) }
	n.host.Network().Notify(&network.NotifyBundle{ConnectedF: changed, DisconnectedF: changed})

	// One at a time: given several, libp2p succeeds if any one binds.
	for _, text := range settings.Listen {
		address, err := multiaddr.NewMultiaddr(text)
		if err != nil {
			return fmt.Errorf("the setting listen: %w", err)
		}
		if err := n.host.Network().Listen(address); err != nil {
			return listenError(text, err)
		}
	}
	for _, info := range peers {
		if info.ID != n.host.ID() {
			go n.stayConnected(ctx, info)
		}
	}
	return nil
}

func parsePeers(texts []string) ([]peer.AddrInfo, error) {
	var addresses []multiaddr.Multiaddr
	for _, text := range texts {
		address, err := multiaddr.NewMultiaddr(text)
		if err != nil {
			return nil, fmt.Errorf("the setting peers: %w", err)
		}
		if _, id := peer.SplitAddr(address); id == "" {
			return nil, fmt.Errorf("the setting peers: %q does not end in /p2p/ and a peer ID", text)
		}
		addresses = append(addresses, address)
	}
	return peer.AddrInfosFromP2pAddrs(addresses...)
}

// tellConnectedness looks on the loop, so the order of notifications does not matter.
func (n *Node) tellConnectedness(ctx context.Context, id peer.ID) {
	key, ok := peerKey(id)
	if !ok {
		return
	}
	_ = n.loop.post(ctx, func() {
		if n.isConnected(id) {
			n.loop.peer.Connected(key)
		} else {
			n.loop.peer.Disconnected(key)
		}
	})
}

func (n *Node) isConnected(id peer.ID) bool {
	return n.host.Network().Connectedness(id) == network.Connected
}

func (n *Node) stayConnected(ctx context.Context, info peer.AddrInfo) {
	n.host.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.PermanentAddrTTL)
	n.host.ConnManager().Protect(info.ID, "rala")
	for pause := firstRedial; ctx.Err() == nil; {
		if n.isConnected(info.ID) {
			pause = firstRedial
		} else if err := n.dial(ctx, info); err != nil {
			log.Debugw("cannot connect", "peer", info.ID, "why", err)
			pause = min(2*pause, lastRedial)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

func (n *Node) dial(ctx context.Context, info peer.AddrInfo) error {
	// libp2p would shun a restarted replica for up to five minutes.
	if s, ok := n.host.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(info.ID)
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	return n.host.Connect(ctx, info)
}

// PeerID returns the libp2p ID of the peer that has this key.
func PeerID(key protocol.PeerKey) peer.ID {
	// Neither can fail for 32 bytes.
	public, _ := crypto.UnmarshalEd25519PublicKey(key[:])
	id, _ := peer.IDFromPublicKey(public)
	return id
}

// peerKey fails for a peer whose key is not Ed25519.
func peerKey(id peer.ID) (protocol.PeerKey, bool) {
	public, err := id.ExtractPublicKey()
	if err != nil || public.Type() != crypto.Ed25519 {
		return protocol.PeerKey{}, false
	}
	raw, err := public.Raw()
	return protocol.PeerKey(raw), err == nil
}
