package gossip

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/protocol"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// judge rejects what holds "bad".
type judge chan string

func (judge) Receive(context.Context, peer.ID, []byte) {}
func (judge) Dropped(string, int)                      {}

func (j judge) Hear(_ context.Context, _ peer.ID, data []byte) protocol.Verdict {
	j <- string(data)
	if strings.Contains(string(data), "bad") {
		return protocol.Reject
	}
	return protocol.Accept
}

// With no catch-up here, a message crosses the line of three only if the middle one passes it on.
func TestOnlyWhatIsAcceptedIsPassedOn(t *testing.T) {
	var line []*Gossip
	var heard []judge
	var last host.Host
	for i := range 3 {
		h := must(libp2p.New(libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
		defer h.Close()
		heard = append(heard, make(judge, 10_000))
		line = append(line, must(Start(t.Context(), h, protocol.Hash{}, link.NewBudget(func(peer.ID) bool { return false }), heard[i])))
		if last != nil {
			must(0, h.Connect(t.Context(), *host.InfoFromHost(last)))
		}
		last = h
	}
	for _, route := range []protocol.Route{protocol.RouteDecisions, protocol.RouteAccusations} {
		for i, arrived := 0, false; !arrived; i++ {
			line[0].Publish(route, fmt.Append(nil, "good ", route, " ", i))
			select {
			case data := <-heard[2]:
				arrived = strings.HasPrefix(data, fmt.Sprint("good ", route))
			case <-time.After(50 * time.Millisecond): // the mesh has yet to form
			}
		}
	}
	line[0].Publish(protocol.RouteDecisions, []byte("bad"))
	for !strings.HasSuffix(<-heard[1], "bad") {
		continue
	}
	line[1].Publish(protocol.RouteDecisions, []byte("end"))
	for data := ""; data != "end"; data = <-heard[2] {
		if strings.Contains(data, "bad") {
			t.Fatal("a rejected message was passed on")
		}
	}

	// Queued faster than they can leave, decisions share messages, and none is skipped.
	const burst = 200
	for i := range burst {
		line[1].Publish(protocol.RouteDecisions, fmt.Appendf(nil, "<%d>", i))
	}
	messages := 0
	for parts := 0; parts < burst; messages++ {
		parts += strings.Count(<-heard[2], "<")
	}
	if messages > burst/2 {
		t.Errorf("%d decisions took %d messages", burst, messages)
	}
}
