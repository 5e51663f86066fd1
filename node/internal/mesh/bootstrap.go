package mesh

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	maxPeersInDNS          = 16
	resolveRetryInterval   = 10 * time.Second
	resolveRefreshInterval = 10 * time.Minute
)

var resolver = madns.DefaultResolver

// ParsePeer takes a multiaddr that ends in /p2p/ID, or a /dnsaddr/ name whose records do.
func ParsePeer(text string) (multiaddr.Multiaddr, error) {
	address, err := multiaddr.NewMultiaddr(text)
	if err != nil {
		return nil, err
	}
	switch transport, id := peer.SplitAddr(address); {
	case id == "" && address[0].Code() != multiaddr.P_DNSADDR:
		return nil, fmt.Errorf("%q does not end in /p2p/ and a peer ID", text)
	case len(transport) == 0 || address[0].Code() != multiaddr.P_DNSADDR && !isDialable(transport):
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

// Resolve lists the peers that an address from [ParsePeer] stands for.
func Resolve(ctx context.Context, address multiaddr.Multiaddr) ([]peer.AddrInfo, error) {
	if info, err := peer.AddrInfoFromP2pAddr(address); err == nil {
		return []peer.AddrInfo{*info}, nil // libp2p resolves any name in it at each dial
	}
	found, err := resolver.Resolve(ctx, address)
	if err != nil {
		return nil, err
	}
	infos, err := peer.AddrInfosFromP2pAddrs(found...)
	if err == nil && len(infos) == 0 {
		err = fmt.Errorf("the DNS has no dnsaddr record for %s", address)
	}
	return infos[:min(len(infos), maxPeersInDNS)], err
}

// bootstrap keeps the host connected to the peers behind a configured address, and resolves that again from time to time.
func (m *Mesh) bootstrap(ctx context.Context, address multiaddr.Multiaddr) {
	for ctx.Err() == nil {
		infos, err := Resolve(ctx, address)
		pause := resolveRefreshInterval
		if err != nil && ctx.Err() == nil {
			log.Warnw("cannot resolve a peer", "address", address, "why", err)
			pause = resolveRetryInterval
		}
		if err == nil {
			m.setConfigured(address, infos)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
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
