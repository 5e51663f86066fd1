package mesh

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	maxAddressesInDNS      = 64
	resolveRetryInterval   = 10 * time.Second
	resolveRefreshInterval = time.Minute
)

// ParsePeer takes a multiaddr that ends in /p2p/ID, or a /dnsaddr/ name whose records do.
func ParsePeer(text string) (multiaddr.Multiaddr, error) {
	address, err := multiaddr.NewMultiaddr(text)
	if err != nil {
		return nil, err
	}
	switch transport, id := peer.SplitAddr(address); {
	case id == "" && !isDNSAddr(address):
		return nil, fmt.Errorf("%q does not end in /p2p/ and a peer ID", text)
	case len(transport) == 0 || !isDNSAddr(address) && !isDialable(transport):
		return nil, fmt.Errorf("%q does not start with a host, and /tcp/PORT or /udp/PORT/quic-v1", text)
	}
	return address, nil
}

// ParseListen takes a TCP or QUIC multiaddr with no peer ID.
func ParseListen(text string) (multiaddr.Multiaddr, error) { return parseIf(text, isTransport) }

// ParseAddress is [ParseListen] for an address that others can dial.
func ParseAddress(text string) (multiaddr.Multiaddr, error) { return parseIf(text, isDialable) }

func parseIf(text string, fits func(multiaddr.Multiaddr) bool) (multiaddr.Multiaddr, error) {
	address, err := multiaddr.NewMultiaddr(text)
	if err == nil && !fits(address) {
		err = fmt.Errorf("%q is not like /ip4/192.0.2.7/tcp/4001 or /ip4/192.0.2.7/udp/4001/quic-v1", text)
	}
	return address, err
}

func isTransport(a multiaddr.Multiaddr) bool {
	hosts := []int{multiaddr.P_IP4, multiaddr.P_IP6, multiaddr.P_DNS, multiaddr.P_DNS4, multiaddr.P_DNS6}
	isTCP := len(a) == 2 && a[1].Code() == multiaddr.P_TCP
	isQUIC := len(a) == 3 && a[1].Code() == multiaddr.P_UDP && a[2].Code() == multiaddr.P_QUIC_V1
	return (isTCP || isQUIC) && slices.Contains(hosts, a[0].Code())
}

func isDialable(a multiaddr.Multiaddr) bool {
	return isTransport(a) && a[1].Value() != "0" && !manet.IsIPUnspecified(a)
}

// bootstrap stays connected to the configured peers, and finds a way in through those that only the DNS knows.
func (m *Mesh) bootstrap(ctx context.Context) {
	for _, address := range m.options.Peers {
		m.workers.Go(func() { follow(ctx, address, func(infos []peer.AddrInfo) { m.setConfigured(address, infos) }) })
	}
	named := slices.DeleteFunc(m.book.peers(), func(info peer.AddrInfo) bool { return !slices.ContainsFunc(info.Addrs, isName) })
	m.workers.Go(func() { m.dialWhileAlone(ctx, func() []peer.AddrInfo { return named }) })
	for _, address := range m.options.Hints {
		if _, id := peer.SplitAddr(address); id == "" {
			m.followHint(ctx, address)
		}
	}
}

// followHint learns addresses from a /dnsaddr name in the genesis. They expire once the name no longer lists them.
func (m *Mesh) followHint(ctx context.Context, address multiaddr.Multiaddr) {
	var listed atomic.Pointer[[]peer.AddrInfo]
	listed.Store(new([]peer.AddrInfo))
	m.workers.Go(func() {
		follow(ctx, address, func(infos []peer.AddrInfo) {
			for _, info := range infos {
				m.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.AddressTTL)
			}
			listed.Store(&infos)
		})
	})
	m.workers.Go(func() { m.dialWhileAlone(ctx, func() []peer.AddrInfo { return *listed.Load() }) })
}

// dialWhileAlone dials these peers whenever the DHT knows nobody. The DHT does that itself for the address book, but it cannot look up a name.
func (m *Mesh) dialWhileAlone(ctx context.Context, seeds func() []peer.AddrInfo) {
	for ; ctx.Err() == nil; sleep(ctx, maxRedialDelay) {
		for _, seed := range seeds() {
			if seed.ID != m.ID() && m.dht.RoutingTable().Size() == 0 {
				m.connectInBackground(ctx, seed.ID, func(error) {})
			}
		}
	}
}

// follow calls set with the peers behind an address, whenever it learns more. It looks a /dnsaddr name up again from time
// to time, until ctx ends. A peer is dropped only after a round in which every lookup was answered.
func follow(ctx context.Context, address multiaddr.Multiaddr, set func([]peer.AddrInfo)) {
	var settled []peer.AddrInfo // what the last such round found
	for failing := false; ctx.Err() == nil; {
		var found []peer.AddrInfo
		err := findPeers(ctx, address, func(a peerAddress) {
			if len(found) < maxAddressesInDNS {
				found = append(found, peer.AddrInfo{ID: a.id, Addrs: []multiaddr.Multiaddr{a.address}})
				set(slices.Concat(settled, found))
			}
		})
		switch {
		case !isDNSAddr(address):
			return
		case err == nil:
			settled, failing = found, false
			set(settled)
			sleep(ctx, resolveRefreshInterval)
		default:
			if !failing && ctx.Err() == nil {
				log.Warnw("cannot resolve a peer", "address", address, "why", err)
			}
			failing = true
			sleep(ctx, resolveRetryInterval)
		}
	}
}

// setConfigured replaces the peers that a configured address stands for. Those that it no longer lists are
// let go, with their addresses, so a DNS name whose records keep changing cannot make the host keep ever more.
func (m *Mesh) setConfigured(address multiaddr.Multiaddr, infos []peer.AddrInfo) {
	remembered := m.book.peers() // outside m.mu, which the book takes while it holds its own lock
	m.mu.Lock()
	defer m.mu.Unlock()
	old := m.configured[address.String()]
	m.configured[address.String()] = infos
	for _, info := range old {
		m.Peerstore().SetAddrs(info.ID, info.Addrs, peerstore.TempAddrTTL)
	}
	// The address book, or another configured address, may list some of those too.
	for _, info := range remembered {
		if m.trusted[info.ID] && listsPeer(old, info.ID) {
			m.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.PermanentAddrTTL)
		}
	}
	for _, listed := range m.configured {
		for _, info := range listed {
			m.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.PermanentAddrTTL)
			m.supervise(info.ID)
		}
	}
	m.stopUnneededSupervisors()
}

// isConfigured reports whether a configured address stands for the peer. The caller holds m.mu.
func (m *Mesh) isConfigured(id peer.ID) bool {
	for _, listed := range m.configured {
		if listsPeer(listed, id) {
			return true
		}
	}
	return false
}

func listsPeer(infos []peer.AddrInfo, id peer.ID) bool {
	return slices.ContainsFunc(infos, func(info peer.AddrInfo) bool { return info.ID == id })
}
