package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// What release 1 answers to. NETWORK stands for the network's ID.
var (
	releasedProtocols = []string{
		"/rala/hello/1", "/rala/NETWORK/rounds/1", "/rala/NETWORK/catch-up/1", "/rala/NETWORK/oneshot/1", "/rala/NETWORK/kad/1.0.0",
	}
	releasedTopics = []string{"/rala/NETWORK/decisions/1", "/rala/NETWORK/accusations/1"}
)

// A mixed network would hide the loss of some of these: catch-up makes up for a topic, and known addresses for the DHT.
func TestEveryProtocolAndTopicOfRelease1Exists(t *testing.T) {
	begin(t)
	n := found(t, oldRala, 1, 0, 0).nodes["r1"]
	n.start(newRala)
	network := n.status().Network
	visitor, err := libp2p.New(libp2p.NoListenAddrs)
	if err != nil {
		t.Fatal(err)
	}
	defer visitor.Close()
	router, err := pubsub.NewGossipSub(t.Context(), visitor)
	if err != nil {
		t.Fatal(err)
	}
	target, err := peer.AddrInfoFromString(n.address())
	if err == nil {
		err = visitor.Connect(t.Context(), *target)
	}
	if err != nil {
		t.Fatal(err)
	}
	await(t, func() error {
		offered, err := visitor.Peerstore().GetProtocols(target.ID)
		if err != nil {
			return err
		}
		for _, pattern := range releasedProtocols {
			id := strings.Replace(pattern, "NETWORK", network, 1)
			if !slices.Contains(offered, protocol.ID(id)) {
				return fmt.Errorf("%s does not speak %s, only %s", n, id, offered)
			}
		}
		for _, pattern := range releasedTopics {
			topic := strings.Replace(pattern, "NETWORK", network, 1)
			if !slices.Contains(router.ListPeers(topic), target.ID) {
				return fmt.Errorf("%s has not joined %s", n, topic)
			}
		}
		return nil
	})
}
