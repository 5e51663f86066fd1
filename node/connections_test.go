package node

import (
	"runtime/pprof"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

func TestConnectionsThatComeAndGoQueueNothingForABusyLoop(t *testing.T) {
	n := must(Start(found(t, 1)[0], Options{}))
	defer n.Close()
	target := must(peer.AddrInfoFromString(must(n.Status(t.Context())).Addrs[0]))
	busy, resume := make(chan struct{}), make(chan struct{})
	defer close(resume)
	go loop.Call(t.Context(), n.loop, func(*protocol.Peer) bool { close(busy); <-resume; return true }) //nolint:errcheck // it only blocks the loop
	<-busy

	for range 20 {
		stranger := must(libp2p.New(libp2p.NoListenAddrs))
		must(0, stranger.Connect(t.Context(), *target))
		must(0, stranger.Close())
	}
	eventually(t, "the strangers are gone", func() bool { return len(n.host.Network().Conns()) == 0 })
	var stacks strings.Builder
	must(0, pprof.Lookup("goroutine").WriteTo(&stacks, 2))
	// All the connections share one input. A sole member also asks two of its peers whether it has a copy.
	if waiting := n.loop.Queued() + strings.Count(stacks.String(), "(*Loop).Post("); waiting > 1+2 {
		t.Errorf("%d inputs wait for the loop", waiting)
	}
}
