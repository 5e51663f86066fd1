package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
)

// startHost starts libp2p with all of the node's protocols. With an empty dir it keeps no address book.
func (n *Node) startHost(ctx context.Context, dir Dir, settings Settings) error {
	options, err := settings.addresses()
	if err != nil {
		return err
	}
	options.Identity, options.Network = n.author.Identity, n.genesis.Network()
	options.Hints, err = parseAll("the genesis's peers", n.genesis.Charter().Peers, mesh.ParsePeer)
	if err != nil {
		return err
	}
	if dir != "" {
		options.AddressBook, _ = os.ReadFile(dir.path(addressBookFile))
		options.SaveAddressBook = func(book []byte) error { return whole.Write(dir.path(addressBookFile), book) }
	}
	n.host, err = mesh.New(options)
	if err != nil {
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
	n.roundLinks, n.oneShotLinks = newLink("rounds", in.Receive), newLink("oneshot", in.receiveOneShot)
	n.gossip, err = gossip.Start(ctx, n.gossipHost(), n.genesis.Network(), n.host.Budget, in)
	if err != nil {
		return err
	}
	n.host.SetStreamHandler(helloProtocol, func(stream network.Stream) { n.serveHello(ctx, stream) })
	n.followConnections(ctx)

	err = n.host.Start(ctx, trustedPeers(n.loop.Peer().Status()))
	if bind, ok := errors.AsType[mesh.ListenError](err); ok {
		return listenError(bind.Address, bind)
	}
	return err
}

// trustedPeers lists the peers that are free of the limits on strangers: the present and future members and the spares, unless accused.
func trustedPeers(s protocol.Status) (ids []peer.ID) {
	for _, replica := range slices.Concat(s.Members, s.Upcoming, s.Spares) {
		if !slices.Contains(s.Accused, replica) {
			ids = append(ids, PeerID(s.Cards[replica].PeerKey))
		}
	}
	return ids
}

// ed25519IDPrefix is what goes before an Ed25519 key in its libp2p ID. Each message converts one way or the
// other, and libp2p's own functions do that through protobuf.
const ed25519IDPrefix = "\x00\x24\x08\x01\x12\x20"

// PeerID returns the libp2p ID of the peer that has this key.
func PeerID(key protocol.PeerKey) peer.ID { return peer.ID(ed25519IDPrefix + string(key[:])) }

// peerKey is the inverse of [PeerID]. It fails for a peer whose key is not Ed25519.
func peerKey(id peer.ID) (key protocol.PeerKey, ok bool) {
	raw, ok := strings.CutPrefix(string(id), ed25519IDPrefix)
	if !ok || len(raw) != len(key) {
		return key, false
	}
	return protocol.PeerKey([]byte(raw)), true
}
