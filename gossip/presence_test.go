package gossip

import (
	"fmt"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/protocol"
)

type restingJudge struct {
	judge
	needs chan bool
}

func (j restingJudge) NeedsDecisions() <-chan bool { return j.needs }

func TestAPeerThatHasLeftTheDecisionsStillPublishesAndCanComeBack(t *testing.T) {
	start := func(listener Listener) (host.Host, *Gossip) {
		h := must(libp2p.New(libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
		t.Cleanup(func() { _ = h.Close() })
		return h, must(Start(t.Context(), h, protocol.Hash{}, link.NewBudget(func(peer.ID) bool { return true }), listener))
	}
	memberHeard, clientHeard := make(judge, 10_000), restingJudge{make(judge, 10_000), make(chan bool)}
	memberHost, member := start(memberHeard)
	clientHost, client := start(clientHeard)
	must(0, clientHost.Connect(t.Context(), *host.InfoFromHost(memberHost)))
	awaitListeners := func(count int) {
		for len(member.topics[protocol.RouteDecisions].topic.ListPeers()) != count {
			time.Sleep(10 * time.Millisecond)
		}
	}
	deliver := func(from *Gossip, to judge) {
		for i := 0; len(to) == 0; i++ {
			from.Publish(protocol.RouteDecisions, fmt.Appendf(nil, "%p %d", from, i))
			time.Sleep(10 * time.Millisecond)
		}
	}
	awaitListeners(1)
	clientHeard.needs <- false
	awaitListeners(0)
	deliver(client, memberHeard)
	if len(clientHeard.judge) > 0 {
		t.Error("a peer that has left hears decisions")
	}
	clientHeard.needs <- true
	deliver(member, clientHeard.judge)
}
