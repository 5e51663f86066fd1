package mesh

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
)

const (
	// Twenty peers behind one address may each try TCP and QUIC at once.
	connsPerAddress               = 64
	maxInboundConns               = 512
	connsHighWater, connsLowWater = maxInboundConns, 448 // a full host closes idle strangers, to make room
	maxWindowBytes                = maxStreams << 18     // yamux reserves 256 KiB for each stream, though few use it
	maxStrikes                    = 16
	strikeWindow                  = 10 * time.Minute
	maxRememberedPeers            = 4096 // whose strikes are counted
)

// gater decides who may connect. It holds libp2p's resource limits, and bans strangers that keep sending bad messages.
type gater struct {
	isTrusted   func(peer.ID) bool
	isTrustedIP func(netip.Addr) bool
	resources   network.ResourceManager
	connManager *connmgr.BasicConnMgr

	closed atomic.Bool // to every peer

	mu          sync.Mutex
	strikes     *simplelru.LRU[peer.ID, strikes]
	allowlisted map[peer.ID]multiaddr.Multiaddr
}

// strikes counts a peer's bad messages in a window of time. At maxStrikes the peer is banned until the window ends.
type strikes struct {
	count int
	until time.Time
}

func newGater(isTrusted func(peer.ID) bool, isTrustedIP func(netip.Addr) bool) (g *gater, err error) {
	g = &gater{isTrusted: isTrusted, isTrustedIP: isTrustedIP, allowlisted: map[peer.ID]multiaddr.Multiaddr{}}
	g.strikes, err = simplelru.NewLRU[peer.ID, strikes](maxRememberedPeers, nil)
	if err != nil {
		return nil, err
	}
	g.resources, err = newResourceManager()
	if err != nil {
		return nil, err
	}
	g.connManager, err = connmgr.NewConnManager(connsLowWater, connsHighWater, connmgr.WithGracePeriod(10*time.Second))
	return g, err
}

func newResourceManager() (network.ResourceManager, error) {
	streams := rcmgr.ResourceLimits{StreamsInbound: maxStreams, StreamsOutbound: maxStreams, Streams: 2 * maxStreams, Memory: maxWindowBytes}
	system, transient := streams, streams
	// Inbound connections cannot use up the total, so the host can always dial its members.
	system.ConnsInbound, system.ConnsOutbound, system.Conns, system.FD = maxInboundConns, maxInboundConns, 2*maxInboundConns, 2*maxInboundConns
	transient.ConnsInbound, transient.Conns, transient.FD = 2*connsPerAddress, 4*connsPerAddress, 4*connsPerAddress
	limits := rcmgr.PartialLimitConfig{
		System: system, Transient: transient, ServiceDefault: streams, ProtocolDefault: streams,
		PeerDefault: rcmgr.ResourceLimits{Memory: maxWindowBytes / 16},
	}.Build(rcmgr.DefaultLimits.Scale(1<<30, 2*maxInboundConns))
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: connsPerAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: connsPerAddress}, {PrefixLength: 48, ConnCount: 2 * connsPerAddress}}),
		rcmgr.WithConnRateLimiters(&rate.Limiter{})) // no limit, since connRateLimiter keeps the rate
}

func (g *gater) options() []libp2p.Option {
	conns := &connRateLimiter{ResourceManager: g.resources, rate: newConnRate(), isTrusted: g.isTrusted, isTrustedIP: g.isTrustedIP}
	limiter := &streamLimiter{ResourceManager: conns, isTrusted: g.isTrusted, open: map[peer.ID]int{}}
	return []libp2p.Option{libp2p.ResourceManager(limiter), libp2p.ConnectionManager(g.connManager), libp2p.ConnectionGater(g)}
}

// allowlistIfTrusted lets a trusted peer reconnect from its present IP address even when strangers have taken every connection.
func (g *gater) allowlistIfTrusted(conns []network.Conn) {
	for _, conn := range conns {
		if id := conn.RemotePeer(); isDirect(conn) {
			g.allowlist(id, conn.RemoteMultiaddr()[:1].Encapsulate(multiaddr.StringCast("/p2p/"+id.String())))
			return
		}
	}
}

// allowlist replaces a trusted peer's entry in the resource manager's allowlist.
func (g *gater) allowlist(id peer.ID, address multiaddr.Multiaddr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	list, old := rcmgr.GetAllowlist(g.resources), g.allowlisted[id]
	if address.Equal(old) || !g.isTrusted(id) {
		return
	}
	if err := list.Add(address); err != nil {
		return
	}
	g.allowlisted[id] = address
	if old != nil {
		_ = list.Remove(old)
	}
}

// pruneAllowlist removes the peers that are no longer trusted.
func (g *gater) pruneAllowlist(trusted []peer.ID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for id, address := range g.allowlisted {
		if !slices.Contains(trusted, id) {
			_ = rcmgr.GetAllowlist(g.resources).Remove(address) // it fails only for an address that Add would have refused
			delete(g.allowlisted, id)
		}
	}
}

// lastAddress returns the peer's entry in the allowlist, or nil.
func (g *gater) lastAddress(id peer.ID) multiaddr.Multiaddr {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.allowlisted[id]
}

// addStrike counts a bad message, and reports whether it is the one that bans the peer.
func (g *gater) addStrike(id peer.ID) bool {
	if g.isTrusted(id) {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s, _ := g.strikes.Get(id)
	if time.Now().After(s.until) {
		s = strikes{until: time.Now().Add(strikeWindow)}
	}
	s.count++
	g.strikes.Add(id, s)
	return s.count == maxStrikes
}

func (g *gater) admits(id peer.ID) bool {
	if g.closed.Load() {
		return false
	}
	if g.isTrusted(id) {
		return true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s, _ := g.strikes.Get(id)
	return s.count < maxStrikes || time.Now().After(s.until)
}

func (g *gater) InterceptPeerDial(id peer.ID) bool                   { return g.admits(id) }
func (g *gater) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }
func (g *gater) InterceptAccept(network.ConnMultiaddrs) bool         { return true }

func (g *gater) InterceptSecured(_ network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	return g.admits(id)
}

func (g *gater) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) {
	return !g.closed.Load(), 0
}
