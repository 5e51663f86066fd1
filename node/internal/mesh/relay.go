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

// Every node relays for the members and spares, and each of those holds a slot
// at the others. So nobody needs to know who is behind NAT, or to advertise a relay.

const (
	slotLifetime = time.Hour
	retryPause   = 2 * time.Second
	directPause  = 30 * time.Second
)

func (m *Mesh) serveRelay(ctx context.Context) error {
	// A circuit with a limit would carry neither our streams nor gossip.
	resources := relay.DefaultResources()
	resources.Limit, resources.ReservationTTL, resources.MaxCircuits, resources.BufferSize = nil, slotLifetime, 128, 16<<10
	resources.MaxReservationsPerIP, resources.MaxReservationsPerASN = resources.MaxReservations, resources.MaxReservations
	service, err := relay.New(m.Host, relay.WithResources(resources), relay.WithACL(relayRule{m}))
	if err == nil {
		context.AfterFunc(ctx, func() { _ = service.Close() })
	}
	return err
}

// maxStrangersCircuits leaves members room at a destination, which counts all circuits against the relay's address.
const maxStrangersCircuits = connsPerAddress / 2

type relayRule struct{ *Mesh }

func (r relayRule) AllowReserve(id peer.ID, _ multiaddr.Multiaddr) bool { return r.isNamed(id) }

func (r relayRule) AllowConnect(from peer.ID, _ multiaddr.Multiaddr, to peer.ID) bool {
	circuits := 0
	for _, conn := range r.Network().ConnsToPeer(to) {
		for _, stream := range conn.GetStreams() {
			if stream.Protocol() == proto.ProtoIDv2Stop {
				circuits++
			}
		}
	}
	return circuits < maxStrangersCircuits || r.isNamed(from)
}

func isRelayed(address multiaddr.Multiaddr) bool {
	_, err := address.ValueForProtocol(multiaddr.P_CIRCUIT)
	return err == nil
}

func isDirect(conn network.Conn) bool { return !isRelayed(conn.RemoteMultiaddr()) }

// reservation is a slot at a relay, which ends with the connection.
type reservation struct {
	asking  atomic.Bool // while it is set, the rest belongs to the goroutine that asks
	conn    string
	renewal time.Time
}

func (k *keeper) tendRelays(ctx context.Context) {
	conns := k.Network().ConnsToPeer(k.id)
	direct := slices.IndexFunc(conns, isDirect)
	if direct < 0 {
		if time.Now().After(k.nextDirect) {
			k.nextDirect = time.Now().Add(directPause)
			ctx, cancel := context.WithTimeout(ctx, dialTimeout)
			defer cancel()
			_, _ = k.Network().DialPeer(network.WithForceDirectDial(ctx, "leaving a relay"), k.id)
		}
		return
	}
	for _, conn := range conns {
		if !isDirect(conn) {
			_ = conn.Close() // or the long-lived streams would stay on it
		}
	}
	if k.isNamed(k.ID()) {
		k.holdSlot(ctx, conns[direct])
	}
}

// holdSlot asks in the background: libp2p waits a minute for the answer whatever the context says,
// and meanwhile the keeper would not notice that the peer has died.
func (k *keeper) holdSlot(ctx context.Context, conn network.Conn) {
	r := &k.reservation
	if r.asking.Load() || r.conn == conn.ID() && time.Now().Before(r.renewal) {
		return
	}
	r.asking.Store(true)
	k.workers.Go(func() {
		defer r.asking.Store(false)
		ctx, cancel := context.WithTimeout(ctx, dialTimeout)
		defer cancel()
		r.conn, r.renewal = conn.ID(), time.Now().Add(slotLifetime/2)
		if _, err := client.Reserve(ctx, k.Host, peer.AddrInfo{ID: k.id}); err != nil {
			r.renewal = time.Now().Add(retryPause) // it may not have learnt that we are named
		}
	})
}

func (m *Mesh) dialThroughRelays(ctx context.Context, id peer.ID) {
	m.mu.Lock()
	var relays []peer.ID
	for other := range m.keepers {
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
		_ = m.dial(ctx, id)
	}
}
