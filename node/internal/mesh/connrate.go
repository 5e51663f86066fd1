package mesh

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	connsPerSecond = 4
	connsBurst     = 2 * connsPerAddress
)

var errConnRate = errors.New("too many new connections from this address")

// connRateLimiter bounds how fast strangers connect from one address. libp2p's own limiter would not do: it spares
// no member, not even one on its allowlist, and it also counts this host's own dials.
type connRateLimiter struct {
	network.ResourceManager
	rate        *rate.Limiter
	isTrusted   func(peer.ID) bool
	isTrustedIP func(netip.Addr) bool
}

func newConnRate() *rate.Limiter {
	perAddress := rate.Limit{RPS: connsPerSecond, Burst: connsBurst}
	return &rate.Limiter{
		NetworkPrefixLimits: []rate.PrefixLimit{{Prefix: netip.MustParsePrefix("127.0.0.0/8")}, {Prefix: netip.MustParsePrefix("::1/128")}},
		SubnetRateLimiter: rate.SubnetLimiter{
			IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: perAddress}},
			IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 56, Limit: perAddress}},
			GracePeriod:      time.Minute,
		},
	}
}

// OpenConnection runs before the handshake, when only the address is known. So beyond the rate, a connection
// from a trusted peer's address gets as far as the handshake, and is refused there if it is a stranger's.
func (c *connRateLimiter) OpenConnection(
	direction network.Direction, usesFile bool, from multiaddr.Multiaddr,
) (network.ConnManagementScope, error) {
	ip := ipOf(from)
	if direction == network.DirOutbound || !ip.IsValid() || c.rate.Allow(ip) {
		return c.ResourceManager.OpenConnection(direction, usesFile, from)
	}
	if !c.isTrustedIP(ip) {
		return nil, errConnRate
	}
	scope, err := c.ResourceManager.OpenConnection(direction, usesFile, from)
	if err != nil {
		return nil, err
	}
	return trustedOnlyConn{scope, c.isTrusted}, nil
}

type trustedOnlyConn struct {
	network.ConnManagementScope
	isTrusted func(peer.ID) bool
}

func (c trustedOnlyConn) SetPeer(id peer.ID) error {
	if !c.isTrusted(id) {
		return errConnRate
	}
	return c.ConnManagementScope.SetPeer(id)
}

// ipOf returns the zero address if there is none.
func ipOf(address multiaddr.Multiaddr) netip.Addr {
	bytes, _ := manet.ToIP(address)
	ip, _ := netip.AddrFromSlice(bytes)
	return ip.Unmap()
}

// isTrustedIP reports whether a trusted peer was last seen at this address, or is said to listen there.
func (m *Mesh) isTrustedIP(ip netip.Addr) bool {
	m.mu.Lock()
	trusted := slices.Collect(maps.Keys(m.trusted))
	m.mu.Unlock()
	hasIP := func(address multiaddr.Multiaddr) bool { return ipOf(address) == ip }
	return slices.ContainsFunc(trusted, func(id peer.ID) bool {
		return hasIP(m.gater.lastAddress(id)) || slices.ContainsFunc(m.Peerstore().Addrs(id), hasIP)
	})
}
