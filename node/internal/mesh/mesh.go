// Package mesh is a node's libp2p host. It owns the connections, the DHT, the relay service and the address book.
//
// Peers are of two kinds. The trusted ones are the members and spares, as the node sets them with [Mesh.SetTrusted]. That says
// nothing of their honesty: they are only free of the limits. All others are strangers. The package keeps these invariants:
//
//   - Each trusted or configured peer has a supervisor, which redials it for as long as it is disconnected.
//   - Strangers cannot use up the connections, streams or relay circuits that trusted peers need.
//   - A trusted peer is never banned. Removing a member is the protocol's business.
package mesh

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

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
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	tls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

var log = logging.Logger("rala/mesh")

// Options configures a [Mesh].
type Options struct {
	Identity         keys.Identity
	Network          protocol.Hash
	Listen, Announce []multiaddr.Multiaddr
	Peers            []multiaddr.Multiaddr // to stay connected to
	Hints            []multiaddr.Multiaddr // addresses from the genesis, which may be out of date
	AddressBook      []byte                // what SaveAddressBook was last given
	SaveAddressBook  func(book []byte) error
}

// Mesh is a host with its connections.
type Mesh struct {
	host.Host
	Budget *link.Budget

	options Options
	dht     *dht.IpfsDHT
	gater   *gater
	book    *addressBook
	puncher *holepunch.Service
	workers sync.WaitGroup

	connecting  sync.Map // the IDs of the peers for which connectInBackground is at work
	prefersQUIC atomic.Bool

	mu          sync.Mutex
	ctx         context.Context // nil until it starts
	trusted     map[peer.ID]bool
	supervisors map[peer.ID]*supervisor
	configured  map[string][]peer.AddrInfo // what each of Options.Peers last resolved to
}

// New makes a host that neither listens nor dials yet.
func New(o Options) (*Mesh, error) {
	m := &Mesh{options: o, supervisors: map[peer.ID]*supervisor{}, configured: map[string][]peer.AddrInfo{}, book: parseAddressBook(o.AddressBook)}
	m.Budget = link.NewBudget(m.isTrusted)
	var err error
	m.gater, err = newGater(m.isTrusted, m.isTrustedIP)
	if err != nil {
		return nil, err
	}
	m.Host, err = NewHost(o.Identity, append(m.gater.options(),
		m.enableHolePunching(), libp2p.AddrsFactory(m.advertise), libp2p.SwarmOpts(swarm.WithDialRanker(m.dialOrder)))...)
	return m, err
}

// streamWindowBytes is what a peer can make us buffer on a TCP stream that we do not read.
const streamWindowBytes = 2 << 20

// NewHost makes a bare host that can dial over TCP, QUIC and relays. It looks up no names: see [Meet].
func NewHost(identity keys.Identity, more ...libp2p.Option) (host.Host, error) {
	private, err := crypto.UnmarshalEd25519PrivateKey(identity.Private())
	if err != nil {
		return nil, err
	}
	muxer := *yamux.DefaultTransport
	muxer.MaxStreamWindowSize = streamWindowBytes
	h, err := libp2p.New(append([]libp2p.Option{
		libp2p.Muxer(yamux.ID, &muxer),
		// Noise first: a TLS certificate is dated, so libp2p's TLS refuses a peer whose clock is an hour off. QUIC has no other choice.
		libp2p.Security(noise.ID, noise.New),
		libp2p.Security(tls.ID, tls.New),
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
		libp2p.MultiaddrResolver(noDNS{}),
		libp2p.DisableMetrics(),
		libp2p.UserAgent("rala"),
	}, more...)...)
	if err != nil {
		return nil, fmt.Errorf("cannot start libp2p: %w", err)
	}
	return h, nil
}

// advertise prefers the configured addresses to those that libp2p found.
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
func (m *Mesh) Start(ctx context.Context, trusted []peer.ID) (err error) {
	mode := dht.ModeClient
	if len(m.options.Listen) > 0 {
		mode = dht.ModeServer // ModeAuto would leave a network on private addresses with no server
	}
	m.book.addToPeerstore(m.Peerstore(), m.options.Hints)
	// The DHT dials at once. Before the host listens, QUIC would leave from a fresh port, which is of no use for a hole.
	started := make(chan struct{})
	defer close(started)
	seeds := func() []peer.AddrInfo {
		<-started
		return m.book.peers()
	}
	m.dht, err = dht.New(m.Host,
		dht.Mode(mode), dht.V1ProtocolOverride(m.dhtProtocol()), dht.ProtocolPrefix("/rala"),
		dht.DisableProviders(), dht.DisableValues(), dht.BootstrapPeersFunc(seeds))
	if err != nil {
		return fmt.Errorf("cannot start the DHT: %w", err)
	}
	if err := errors.Join(m.serveRelay(ctx), m.maintainAddressBook(ctx)); err != nil {
		return err
	}
	m.Network().Notify(&network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) { go m.closeStaleConns(ctx, conn) }})
	// One at a time: given several, libp2p succeeds if any one binds.
	for _, address := range m.options.Listen {
		if err := m.Network().Listen(address); err != nil {
			return ListenError{address.String(), err}
		}
	}
	m.mu.Lock()
	m.ctx = ctx
	m.mu.Unlock()
	m.SetTrusted(trusted)
	m.bootstrap(ctx)
	m.workers.Go(func() { m.learnPublicAddress(ctx) })
	m.workers.Go(func() { m.punchHoles(ctx) })
	return nil
}

// Close stops the host. End the context that was given to [Mesh.Start] first, or it waits for ever.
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

// Leave closes every connection, and allows no more.
func (m *Mesh) Leave() {
	m.gater.closed.Store(true)
	m.Network().Notify(&network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) { go conn.Close() }}) // one that was past the gater
	for _, conn := range m.Network().Conns() {
		_ = conn.Close()
	}
}

// IsConnected reports whether messages can reach a peer.
func (m *Mesh) IsConnected(id peer.ID) bool {
	return m.Network().Connectedness(id) == network.Connected
}

func (m *Mesh) isTrusted(id peer.ID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.trusted[id]
}

// SetTrusted says who the members and spares are. The mesh stays connected to them, and holds them to no limit.
func (m *Mesh) SetTrusted(ids []peer.ID) {
	defer m.gater.pruneAllowlist(ids) // last, so that no supervisor can put a former member back
	m.mu.Lock()
	defer m.mu.Unlock()
	m.trusted = map[peer.ID]bool{}
	for _, id := range ids {
		m.trusted[id] = true
		m.supervise(id)
	}
	m.stopUnneededSupervisors()
}

// stopUnneededSupervisors stops those whose peers are neither trusted nor configured. The caller holds m.mu.
func (m *Mesh) stopUnneededSupervisors() {
	for id, s := range m.supervisors {
		if !m.trusted[id] && !m.isConfigured(id) {
			s.stop()
			delete(m.supervisors, id)
		}
	}
}

// Penalise counts a message that no honest peer would have sent. A stranger is banned for a while after maxStrikes of them.
func (m *Mesh) Penalise(id peer.ID, why error) {
	log.Debugw("dropped a message", "peer", id, "why", why)
	banned := m.gater.addStrike(id)
	if banned {
		go func() { _ = m.Network().ClosePeer(id) }()
	}
}
