package mesh

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
)

// dialOrder puts QUIC first only for a host that needs it, to learn its public address.
func (m *Mesh) dialOrder(addresses []multiaddr.Multiaddr) []network.AddrDelay {
	if m.prefersQUIC.Load() && slices.ContainsFunc(addresses, isPublicQUIC) {
		return swarm.DefaultDialRanker(addresses)
	}
	return tcpFirst(addresses)
}

// tcpFirst turns libp2p's order of dials around: QUIC runs in user space, and costs more CPU for each byte.
// The other addresses are tried at once if TCP is refused, and shortly if it is silent.
func tcpFirst(addresses []multiaddr.Multiaddr) []network.AddrDelay {
	isTCP := func(a multiaddr.Multiaddr) bool { return len(a) > 1 && a[len(a)-1].Code() == multiaddr.P_TCP }
	first := swarm.DefaultDialRanker(slices.DeleteFunc(slices.Clone(addresses), func(a multiaddr.Multiaddr) bool { return !isTCP(a) }))
	rest := swarm.DefaultDialRanker(slices.DeleteFunc(slices.Clone(addresses), isTCP))
	for i := range rest {
		if len(first) > 0 {
			rest[i].Delay += swarm.PublicQUICDelay
		}
	}
	return append(first, rest...)
}
