package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
)

// connect starts the host. An empty dir keeps no address book.
func (n *Node) connect(ctx context.Context, dir Dir, settings Settings) error {
	options, err := settings.addresses()
	if err != nil {
		return err
	}
	options.Identity, options.Network = n.author.Identity, n.genesis.Network()
	if options.Hints, err = parseAll("the genesis's peers", n.genesis.Charter().Peers, mesh.ParsePeer); err != nil {
		return err
	}
	if dir != "" {
		options.Book, _ = os.ReadFile(dir.path(bookFile))
		options.Save = func(book []byte) error { return whole.Write(dir.path(bookFile), book) }
	}
	if n.host, err = mesh.New(options); err != nil {
		return err
	}
	n.onClose(n.host.Close)
	if settings.StrangerRate > 0 {
		n.host.Budget.BytesPerSecond = int(settings.StrangerRate) << 20
	}

	in := newInbox(n)
	newLink := func(name string, receive link.Receiver) *link.Links {
		return link.New(ctx, n.host, libp2pprotocol.ID(fmt.Sprintf("/rala/%s/%s/1", n.genesis.Network(), name)), n.host.Budget, receive)
	}
	n.rounds, n.shots = newLink("rounds", in.Receive), newLink("oneshot", in.ReceiveNote)
	if n.gossip, err = gossip.Start(ctx, n.host, n.genesis.Network(), n.host.Budget, in); err != nil {
		return err
	}
	n.host.SetStreamHandler(helloProtocol, func(stream network.Stream) { n.answerHello(ctx, stream) })
	changed := func(_ network.Network, conn network.Conn) { go n.tellConnectedness(ctx, conn.RemotePeer()) }
	n.host.Network().Notify(&network.NotifyBundle{ConnectedF: changed, DisconnectedF: changed})

	err = n.host.Start(ctx, namedPeers(n.loop.peer.Status()))
	if bind, ok := errors.AsType[mesh.ListenError](err); ok {
		return listenError(bind.Address, bind)
	}
	return err
}

// namedPeers lists the present and coming members and the spares, less the accused.
func namedPeers(s protocol.Status) (ids []peer.ID) {
	for _, replica := range slices.Concat(s.Members, s.Upcoming, s.Spares) {
		if !slices.Contains(s.Accused, replica) {
			ids = append(ids, PeerID(s.Cards[replica].PeerKey))
		}
	}
	return ids
}

// tellConnectedness looks on the loop, so the order of notifications does not matter.
func (n *Node) tellConnectedness(ctx context.Context, id peer.ID) {
	key, ok := peerKey(id)
	if !ok {
		return
	}
	_ = n.loop.post(ctx, func() {
		if n.host.IsConnected(id) {
			n.loop.peer.Connected(key)
			n.instances.Connected(key)
		} else {
			n.loop.peer.Disconnected(key)
			n.instances.Disconnected(key)
		}
	})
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
