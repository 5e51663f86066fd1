package mesh

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// A host behind NAT must know its public address to punch a hole. A TCP connection leaves from a fresh port, so only
// a peer that it reaches over QUIC can tell it that. QUIC costs more CPU, so the host turns to it only once it is relayed.

const (
	minPunchDelay = time.Second
	maxPunchDelay = 5 * time.Minute
)

// enableHolePunching also keeps the service, which libp2p hands to nothing but its options.
func (m *Mesh) enableHolePunching() libp2p.Option {
	return libp2p.EnableHolePunching(func(service *holepunch.Service) error {
		m.puncher = service
		return nil
	})
}

func isQUIC(address multiaddr.Multiaddr) bool {
	return len(address) == 3 && address[2].Code() == multiaddr.P_QUIC_V1
}

func isPublicQUIC(address multiaddr.Multiaddr) bool {
	return isQUIC(address) && manet.IsPublicAddr(address)
}

// isBehindNAT reports whether the host listens for QUIC on a private IPv4 address, and knows of no public one.
func (m *Mesh) isBehindNAT() bool {
	listening, _ := m.Network().InterfaceListenAddresses()
	listening = multiaddr.FilterAddrs(listening, isQUIC, func(a multiaddr.Multiaddr) bool { return ipOf(a).Is4() && !manet.IsIPLoopback(a) })
	return len(m.options.Announce) == 0 && len(listening) > 0 && !slices.ContainsFunc(listening, manet.IsPublicAddr)
}

// learnPublicAddress sees to it that a relayed host behind NAT has a QUIC connection to a public address.
func (m *Mesh) learnPublicAddress(ctx context.Context) {
	isRelayedConn := func(conn network.Conn) bool { return !isDirect(conn) }
	tellsAddress := func(conn network.Conn) bool { return isPublicQUIC(conn.RemoteMultiaddr()) }
	for pause := minPunchDelay; ctx.Err() == nil; sleep(ctx, pause) {
		conns := m.Network().Conns()
		switch {
		case slices.ContainsFunc(conns, tellsAddress):
			pause = minPunchDelay
		case slices.ContainsFunc(conns, isRelayedConn) && m.isBehindNAT():
			m.moveOneToQUIC(ctx, conns)
			pause = min(2*pause, maxPunchDelay)
		}
	}
}

// moveOneToQUIC connects to one trusted peer afresh, since libp2p dials no peer that is connected.
func (m *Mesh) moveOneToQUIC(ctx context.Context, conns []network.Conn) {
	for _, conn := range conns {
		id := conn.RemotePeer()
		if isDirect(conn) && m.isTrusted(id) && m.answersOverQUIC(ctx, id) {
			m.prefersQUIC.Store(true)
			_ = m.Network().ClosePeer(id)
			_ = dial(ctx, m.Host, id) // if it fails, the peer's supervisor goes on
			return
		}
	}
}

// answersOverQUIC tries a connection outside the swarm, so that one which works is not given up where UDP is blocked.
func (m *Mesh) answersOverQUIC(ctx context.Context, id peer.ID) bool {
	for _, name := range namesOf(m.Host, id) {
		_ = findIPs(ctx, peerAddress{name, id}, func(found peerAddress) { m.Peerstore().AddAddr(id, found.address, peerstore.TempAddrTTL) })
	}
	s, isSwarm := m.Network().(*swarm.Swarm)
	return isSwarm && slices.ContainsFunc(m.Peerstore().Addrs(id), func(address multiaddr.Multiaddr) bool {
		if !isPublicQUIC(address) || !ipOf(address).Is4() {
			return false
		}
		ctx, cancel := context.WithTimeout(ctx, dialTimeout)
		defer cancel()
		conn, err := s.TransportForDialing(address).Dial(ctx, address, id)
		if err != nil {
			return false
		}
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		_, err = conn.AcceptStream() // a peer may still refuse this host after the dial; one that accepts it asks who it is
		return err == nil
	})
}

// punchHoles tries again and again to replace each relayed connection. libp2p tries only at the moment that one opens, and
// often it is too early then: it starts to serve only up to 5 s after the host has learnt its public address.
func (m *Mesh) punchHoles(ctx context.Context) {
	due := map[string]time.Time{} // by the connection's ID
	for ; ctx.Err() == nil; sleep(ctx, minPunchDelay) {
		// Until the service has a public address, DirectConnect would block, and nothing can cancel that.
		if !slices.Contains(m.Mux().Protocols(), holepunch.Protocol) {
			continue
		}
		next := map[string]time.Time{}
		for _, conn := range m.Network().Conns() {
			if isDirect(conn) || conn.Stat().Direction != network.DirInbound {
				continue // it is the called side that leads
			}
			next[conn.ID()] = due[conn.ID()]
			if time.Now().After(due[conn.ID()]) {
				// To wait for as long as the connection has lasted doubles the delay each time.
				next[conn.ID()] = time.Now().Add(min(time.Since(conn.Stat().Opened), maxPunchDelay))
				go func() {
					err := m.puncher.DirectConnect(conn.RemotePeer())
					log.Debugw("tried to punch a hole", "peer", conn.RemotePeer(), "failure", err)
				}()
			}
		}
		due = next
	}
}
