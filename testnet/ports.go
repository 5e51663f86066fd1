package testnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rala-project/rala/node"
)

// Ports come from below the range that the system gives to outgoing
// connections, or one of those could take a node's port while it is down.
const (
	firstPort = 10_000
	portCount = 22_000
	maxTries  = 1000
)

// pickPorts sets random free ports in s, and adds them to picked, the ports of nodes that have not bound theirs yet.
func pickPorts(picked map[int]bool, s *node.Settings) error {
	for range maxTries {
		port, apiPort := firstPort+rand.IntN(portCount), firstPort+rand.IntN(portCount)
		s.Listen = []string{fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", port), fmt.Sprintf("/ip4/127.0.0.1/udp/%d/quic-v1", port)}
		s.API = fmt.Sprintf("127.0.0.1:%d", apiPort)
		if port != apiPort && !picked[port] && !picked[apiPort] && s.CheckPorts() == nil {
			picked[port], picked[apiPort] = true, true
			return nil
		}
	}
	return errors.New("cannot find a free port on 127.0.0.1")
}

// assignPorts gives new ports to those of the stopped nodes that have none, or whose ports are taken.
// Running nodes need not be told, since a node that starts dials all the others.
func (d *Devnet) assignPorts(stopped []string) error {
	settings := make([]node.Settings, len(d.peers))
	picked := map[int]bool{}
	var addresses []string
	for i, p := range d.peers {
		s, err := d.nodeDir(p.Name).Settings()
		if err != nil {
			return err
		}
		if slices.Contains(stopped, p.Name) && (len(s.Listen) == 0 || errors.Is(s.CheckPorts(), node.ErrInUse)) {
			if err := pickPorts(picked, &s); err != nil {
				return err
			}
		}
		settings[i] = s
		if len(s.Listen) > 0 {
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
