package mesh

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/multiformats/go-multiaddr"
)

// Every node relays for the members and spares, and each of those holds a reservation
// at the others. So nobody needs to know who is behind NAT, or to advertise a relay.

const (
	reservationLifetime   = time.Hour
	reservationRetryDelay = 2 * time.Second
	directDialInterval    = 30 * time.Second
)

func (m *Mesh) serveRelay(ctx context.Context) error {
	// A circuit with a limit would carry neither our streams nor gossip.
	resources := relay.DefaultResources()
	resources.Limit, resources.ReservationTTL, resources.MaxCircuits, resources.BufferSize = nil, reservationLifetime, 128, 16<<10
	resources.MaxReservationsPerIP, resources.MaxReservationsPerASN = resources.MaxReservations, resources.MaxReservations
	service, err := relay.New(m.Host, relay.WithResources(resources), relay.WithACL(relayACL{m}))
	if err == nil {
		context.AfterFunc(ctx, func() { _ = service.Close() })
	}
	return err
}

// maxStrangersCircuits is how many relayed connections to one peer strangers may open. That peer counts
// them all against the relay's IP address, so this leaves half of its limit to trusted peers.
const maxStrangersCircuits = connsPerAddress / 2

// relayACL relays to trusted peers only, and from anyone.
type relayACL struct{ *Mesh }

func (r relayACL) AllowReserve(id peer.ID, _ multiaddr.Multiaddr) bool { return r.isTrusted(id) }

func (r relayACL) AllowConnect(from peer.ID, _ multiaddr.Multiaddr, to peer.ID) bool {
	circuits := 0
	for _, conn := range r.Network().ConnsToPeer(to) {
		for _, stream := range conn.GetStreams() {
			if stream.Protocol() == proto.ProtoIDv2Stop {
				circuits++
			}
		}
	}
	return circuits < maxStrangersCircuits || r.isTrusted(from)
}

func isRelayed(address multiaddr.Multiaddr) bool {
	_, err := address.ValueForProtocol(multiaddr.P_CIRCUIT)
	return err == nil
}

func isDirect(conn network.Conn) bool { return !isRelayed(conn.RemoteMultiaddr()) }

// reservation is this host's right to be reached through a peer's relay. It ends with the connection.
type reservation struct {
	asking  atomic.Bool // while it is set, the rest belongs to the goroutine that asks
	conn    string      // the ID of the connection that it was made on
	renewal time.Time
}

// maintainRelaying tries to replace a relayed connection with a direct one. Given a direct one, it keeps a reservation at the peer.
func (s *supervisor) maintainRelaying(ctx context.Context) {
	conns := s.Network().ConnsToPeer(s.id)
	direct := slices.IndexFunc(conns, isDirect)
	if direct < 0 {
		if time.Now().After(s.nextDirectDial) {
			s.nextDirectDial = time.Now().Add(directDialInterval)
			ctx, cancel := context.WithTimeout(ctx, dialTimeout)
			defer cancel()
			_, _ = s.Network().DialPeer(network.WithForceDirectDial(ctx, "leaving a relay"), s.id)
		}
		return
	}
	for _, conn := range conns {
		if !isDirect(conn) {
			_ = conn.Close() // otherwise our long-lived streams would stay on the relay
		}
	}
	if s.isTrusted(s.ID()) {
		s.renewReservation(ctx, conns[direct])
	}
}

// renewReservation asks in the background: libp2p waits a minute for the answer whatever the context says,
// and meanwhile the supervisor would not notice that the peer has died.
func (s *supervisor) renewReservation(ctx context.Context, conn network.Conn) {
	r := &s.reservation
	if r.asking.Load() || r.conn == conn.ID() && time.Now().Before(r.renewal) {
		return
	}
	r.asking.Store(true)
	s.workers.Go(func() {
		defer r.asking.Store(false)
		ctx, cancel := context.WithTimeout(ctx, dialTimeout)
		defer cancel()
		r.conn, r.renewal = conn.ID(), time.Now().Add(reservationLifetime/2)
		if _, err := client.Reserve(ctx, s.Host, peer.AddrInfo{ID: s.id}); err != nil {
			r.renewal = time.Now().Add(reservationRetryDelay) // the peer may not have learnt yet that this host is a member
		}
	})
}

// dialThroughRelays tries to reach a peer through up to three supervised peers that are directly connected.
func (m *Mesh) dialThroughRelays(ctx context.Context, id peer.ID) {
	m.mu.Lock()
	var relays []peer.ID
	for other := range m.supervisors {
		relays = append(relays, other)
	}
	m.mu.Unlock()
	var circuits []multiaddr.Multiaddr
	for _, other := range relays {
		if len(circuits) < 3 && slices.ContainsFunc(m.Network().ConnsToPeer(other), isDirect) {
			circuits = append(circuits, multiaddr.StringCast("/p2p/"+other.String()+"/p2p-circuit"))
		}
	}
	if len(circuits) > 0 {
		m.Peerstore().AddAddrs(id, circuits, peerstore.TempAddrTTL)
		_ = dial(ctx, m.Host, id)
	}
}
