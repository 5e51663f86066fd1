// Package mesh is a node's libp2p host. It finds the members, stays connected
// to them, and keeps strangers from crowding them out.
package mesh

import (
	"context"
	"errors"
	"fmt"
	"sync"

	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

var log = logging.Logger("rala/mesh")

// Options is what a [Mesh] is made of.
type Options struct {
	Identity         keys.Identity
	Network          protocol.Hash
	Listen, Announce []multiaddr.Multiaddr
	Peers            []multiaddr.Multiaddr // to stay connected to
	Hints            []multiaddr.Multiaddr // where members once were
	Book             []byte                // what Save was last given
	Save             func(book []byte) error
}

// Mesh is a host with its connections.
type Mesh struct {
	host.Host
	Budget *link.Budget

	options Options
	dht     *dht.IpfsDHT
	gate    *gate
	book    *book
	workers sync.WaitGroup

	mu      sync.Mutex
	ctx     context.Context // nil until it starts
	named   map[peer.ID]bool
	keepers map[peer.ID]*keeper
}

// New makes a host that neither listens nor dials yet.
func New(o Options) (*Mesh, error) {
	m := &Mesh{options: o, keepers: map[peer.ID]*keeper{}, book: openBook(o.Book)}
	m.Budget = link.NewBudget(m.isNamed)
	var err error
	if m.gate, err = newGate(m.isNamed); err != nil {
		return nil, err
	}
	m.Host, err = NewHost(o.Identity, append(m.gate.options(), libp2p.EnableHolePunching(), libp2p.AddrsFactory(m.advertise))...)
	return m, err
}

// streamWindowBytes is what a peer can make us buffer on a TCP stream that we do not read.
const streamWindowBytes = 2 << 20

// NewHost makes a bare host that can dial over TCP, QUIC and relays.
func NewHost(identity keys.Identity, more ...libp2p.Option) (host.Host, error) {
	private, err := crypto.UnmarshalEd25519PrivateKey(identity.Private())
	if err != nil {
		return nil, err
	}
	muxer := *yamux.DefaultTransport
	muxer.MaxStreamWindowSize = streamWindowBytes
	h, err := libp2p.New(append(more,
		libp2p.Muxer(yamux.ID, &muxer),
		libp2p.Identity(private),
		libp2p.NoListenAddrs,
		libp2p.EnableRelay(),
		// With port reuse, a second process could bind our port unnoticed. So holes are punched over QUIC only.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Transport(quic.NewTransport),
		libp2p.SwarmOpts(swarm.WithDialRanker(tcpFirst)),
		// A node may be cut off for any time, and must not give up on QUIC or IPv6 for that.
		libp2p.UDPBlackHoleSuccessCounter(nil),
		libp2p.IPv6BlackHoleSuccessCounter(nil),
		libp2p.DisableMetrics(),
		libp2p.UserAgent("rala"),
	)...)
	if err != nil {
		return nil, fmt.Errorf("cannot start libp2p: %w", err)
	}
	return h, nil
}

func (m *Mesh) advertise(found []multiaddr.Multiaddr) []multiaddr.Multiaddr {
	if len(m.options.Announce) > 0 {
		return m.options.Announce
	}
	return found
}

func (m *Mesh) dhtProtocol() libp2pprotocol.ID {
	return libp2pprotocol.ID(fmt.Sprintf("/rala/%s/kad/1.0.0", m.options.Network))
}

// ListenError is an address that could not be bound.
type ListenError struct {
	Address string
	error
}

// Start listens and dials until ctx ends. Set the protocols' handlers first, so that no peer finds one missing.
func (m *Mesh) Start(ctx context.Context, named []peer.ID) (err error) {
	mode := dht.ModeClient
	if len(m.options.Listen) > 0 {
		mode = dht.ModeServer // ModeAuto would leave a network on private addresses with no server
	}
	m.book.load(m.Peerstore(), m.options.Hints)
	m.dht, err = dht.New(m.Host,
		dht.Mode(mode), dht.V1ProtocolOverride(m.dhtProtocol()), dht.ProtocolPrefix("/rala"),
		dht.DisableProviders(), dht.DisableValues(), dht.BootstrapPeersFunc(m.book.peers))
	if err != nil {
		return fmt.Errorf("cannot start the DHT: %w", err)
	}
	if err := errors.Join(m.serveRelay(ctx), m.keepBook(ctx)); err != nil {
		return err
	}
	m.Network().Notify(&network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) { go m.closeSuperseded(ctx, conn) }})
	// One at a time: given several, libp2p succeeds if any one binds.
	for _, address := range m.options.Listen {
		if err := m.Network().Listen(address); err != nil {
			return ListenError{address.String(), err}
		}
	}
	m.mu.Lock()
	m.ctx = ctx
	m.mu.Unlock()
	m.SetNamed(named)
	for _, address := range m.options.Peers {
		m.workers.Go(func() { m.bootstrap(ctx, address) })
	}
	return nil
}

// Close must follow the end of the context that the mesh was started with.
func (m *Mesh) Close() (err error) {
	m.mu.Lock()
	m.ctx = nil
	m.mu.Unlock()
	if m.dht != nil {
		err = m.dht.Close()
	}
	err = errors.Join(err, m.Host.Close())
	m.workers.Wait()
	return err
}

// IsConnected reports whether messages can reach a peer.
func (m *Mesh) IsConnected(id peer.ID) bool {
	return m.Network().Connectedness(id) == network.Connected
}

func (m *Mesh) isNamed(id peer.ID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.named[id]
}

// SetNamed says who the members and spares are. The mesh stays connected to them, and holds them to no limit.
func (m *Mesh) SetNamed(ids []peer.ID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.named = map[peer.ID]bool{}
	for _, id := range ids {
		m.named[id] = true
		m.keep(id)
	}
	for id, k := range m.keepers {
		if !m.named[id] && !k.pinned {
			k.stop()
			delete(m.keepers, id)
		}
	}
}

// Distrust counts a message that no honest peer would have sent. A stranger is cut off after a few.
func (m *Mesh) Distrust(id peer.ID, why error) {
	log.Debugw("dropped a message", "peer", id, "why", why)
	if m.gate.strike(id) {
		go func() { _ = m.Network().ClosePeer(id) }()
	}
}
