package testnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/rala-project/rala/node"
)

// Ports come from below the range that the system gives to outgoing
// connections, or one of those could take a node's port while it is down.
const (
	firstPort = 10_000
	portCount = 22_000
	maxTries  = 1000
)

func isFree(network, address string) bool {
	if network == "udp" || network == "udp4" {
		conn, err := net.ListenPacket(network, address)
		return err == nil && conn.Close() == nil
	}
	listener, err := net.Listen(network, address)
	return err == nil && listener.Close() == nil
}

// portsAreFree takes an address that it cannot read to be free: the node will say what is wrong with it.
func portsAreFree(s node.Settings) bool {
	for _, text := range s.Listen {
		if address, err := multiaddr.NewMultiaddr(text); err == nil {
			if network, hostPort, err := manet.DialArgs(address); err == nil && !isFree(network, hostPort) {
				return false
			}
		}
	}
	return len(s.Listen) > 0 && isFree("tcp", s.API)
}

func pickPort(picked map[int]bool) (int, error) {
	for range maxTries {
		port := firstPort + rand.IntN(portCount)
		if address := fmt.Sprintf("127.0.0.1:%d", port); !picked[port] && isFree("tcp", address) && isFree("udp", address) {
			picked[port] = true
			return port, nil
		}
	}
	return 0, errors.New("cannot find a free port on 127.0.0.1")
}

// assignPorts gives new ports to those of the stopped nodes that need them. The
// running nodes do not hear of it, and need not: a node dials all the others.
func (d *Devnet) assignPorts(stopped []string) error {
	settings := make([]node.Settings, len(d.peers))
	picked := map[int]bool{}
	var addresses []string
	for i, p := range d.peers {
		s, err := d.nodeDir(p.Name).Settings()
		if err != nil {
			return err
		}
		if slices.Contains(stopped, p.Name) && !portsAreFree(s) {
			port, portErr := pickPort(picked)
			apiPort, apiErr := pickPort(picked)
			if err := errors.Join(portErr, apiErr); err != nil {
				return err
			}
			s.Listen = []string{fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", port), fmt.Sprintf("/ip4/127.0.0.1/udp/%d/quic-v1", port)}
			s.API = fmt.Sprintf("127.0.0.1:%d", apiPort)
		}
		if settings[i] = s; len(s.Listen) > 0 {
			addresses = append(addresses, p.addresses(s)[0])
		}
	}
	if len(picked) == 0 {
		return nil
	}
	for i, p := range d.peers {
		settings[i].Peers = addresses
		if err := d.nodeDir(p.Name).SetSettings(settings[i]); err != nil {
			return err
		}
	}
	return nil
}

func (p peer) addresses(s node.Settings) []string {
	addresses := []string{}
	for _, listen := range s.Listen {
		addresses = append(addresses, fmt.Sprintf("%s/p2p/%s", listen, node.PeerID(p.Card.PeerKey)))
	}
	return addresses
}
