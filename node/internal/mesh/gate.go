package mesh

import (
	"net/netip"
	"sync"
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
	connsPerAddress    = 64
	connsPerSecond     = 4
	maxInboundConns    = 512
	trimFrom, trimTo   = 384, 256
	maxWindowBytes     = maxStreams << 18 // 256 KiB is set aside for each stream, and most stay empty
	maxStrikes         = 16
	strikesLast        = 10 * time.Minute
	maxRememberedPeers = 4096
)

// gate decides who may connect.
type gate struct {
	isNamed   func(peer.ID) bool
	resources network.ResourceManager
	trimmer   *connmgr.BasicConnMgr

	mu      sync.Mutex
	strikes *simplelru.LRU[peer.ID, strikes]
	allowed map[peer.ID]multiaddr.Multiaddr
}

type strikes struct {
	count int
	until time.Time
}

func newGate(isNamed func(peer.ID) bool) (g *gate, err error) {
	g = &gate{isNamed: isNamed, allowed: map[peer.ID]multiaddr.Multiaddr{}}
	if g.strikes, err = simplelru.NewLRU[peer.ID, strikes](maxRememberedPeers, nil); err != nil {
		return nil, err
	}
	if g.resources, err = newResourceManager(); err != nil {
		return nil, err
	}
	g.trimmer, err = connmgr.NewConnManager(trimTo, trimFrom, connmgr.WithGracePeriod(10*time.Second))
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
	perAddress := rate.Limit{RPS: connsPerSecond, Burst: 2 * connsPerAddress}
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: connsPerAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: connsPerAddress}, {PrefixLength: 48, ConnCount: 2 * connsPerAddress}}),
		rcmgr.WithConnRateLimiters(&rate.Limiter{
			NetworkPrefixLimits: []rate.PrefixLimit{{Prefix: netip.MustParsePrefix("127.0.0.0/8")}, {Prefix: netip.MustParsePrefix("::1/128")}},
			SubnetRateLimiter: rate.SubnetLimiter{
				IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: perAddress}},
				IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 56, Limit: perAddress}},
				GracePeriod:      time.Minute,
			},
		}))
}

func (g *gate) options() []libp2p.Option {
	return []libp2p.Option{libp2p.ResourceManager(&streamCap{ResourceManager: g.resources, isNamed: g.isNamed, open: map[peer.ID]int{}}), libp2p.ConnectionManager(g.trimmer), libp2p.ConnectionGater(g)}
}

// reserveRoom lets a member back in from the same address when strangers have taken every other connection.
func (g *gate) reserveRoom(conns []network.Conn) {
	for _, conn := range conns {
		if id := conn.RemotePeer(); isDirect(conn) && g.isNamed(id) {
			g.allow(id, conn.RemoteMultiaddr()[:1].Encapsulate(multiaddr.StringCast("/p2p/"+id.String())))
			return
		}
	}
}

func (g *gate) allow(id peer.ID, address multiaddr.Multiaddr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if list, old := rcmgr.GetAllowlist(g.resources), g.allowed[id]; !address.Equal(old) && list.Add(address) == nil {
		if g.allowed[id] = address; old != nil {
			_ = list.Remove(old)
		}
	}
}

// strike reports whether this one bans the peer.
func (g *gate) strike(id peer.ID) bool {
	if g.isNamed(id) {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s, _ := g.strikes.Get(id)
	if time.Now().After(s.until) {
		s = strikes{until: time.Now().Add(strikesLast)}
	}
	s.count++
	g.strikes.Add(id, s)
	return s.count == maxStrikes
}

func (g *gate) admits(id peer.ID) bool {
	if g.isNamed(id) {
		return true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s, _ := g.strikes.Get(id)
	return s.count < maxStrikes || time.Now().After(s.until)
}

func (g *gate) InterceptPeerDial(id peer.ID) bool                   { return g.admits(id) }
func (g *gate) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }
func (g *gate) InterceptAccept(network.ConnMultiaddrs) bool         { return true }

func (g *gate) InterceptSecured(_ network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	return g.admits(id)
}

func (g *gate) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }
