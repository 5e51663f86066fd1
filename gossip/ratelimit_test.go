package gossip

import (
	"context"
	"encoding/binary"
	"fmt"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/protocol"
)

func TestStrangersShareOneRateAndLeaveAMembersAlone(t *testing.T) {
	l, now := newRateLimiter(func(id peer.ID) bool { return id == "member" }, nil), time.Now()
	admitted := func(sender func(i int) string) (count int) {
		for i := range 3 * maxRateLimitedPeers {
			if l.admit(peer.ID(sender(i)), now) {
				count++
			}
		}
		return count
	}
	strangers, member := admitted(strconv.Itoa), admitted(func(int) string { return "member" })
	if strangers != messagesOfStrangers || member != messagesPerPeer || l.peers.Len() > maxRateLimitedPeers {
		t.Errorf("admitted %d messages of strangers and %d of a member, and keeps %d peers", strangers, member, l.peers.Len())
	}
}

// dropCounter ignores every message, and counts those over the rate.
type dropCounter struct{ overRate atomic.Int64 }

func (*dropCounter) Hear(context.Context, peer.ID, []byte) protocol.Verdict { return protocol.Ignore }
func (*dropCounter) Receive(context.Context, peer.ID, []byte)               {}

func (c *dropCounter) Dropped(reason string, messages int) {
	if reason == dropOverBudget {
		c.overRate.Add(int64(messages))
	}
}

func TestAMembersFloodOfDistinctMessagesIsCutBeforeGossipSubRemembersIt(t *testing.T) {
	h, member := must(libp2p.New(libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"))), must(libp2p.New(libp2p.NoListenAddrs))
	defer h.Close()
	defer member.Close()
	counter := new(dropCounter)
	must(Start(t.Context(), h, protocol.Hash{}, link.NewBudget(func(peer.ID) bool { return true }), counter))
	must(0, member.Connect(t.Context(), *host.InfoFromHost(h)))
	stream := must(member.NewStream(t.Context(), h.ID(), pubsub.GossipSubID_v11))
	must(0, stream.SetWriteDeadline(time.Now().Add(time.Minute)))
	topic := topicName(protocol.Hash{}, protocol.RouteDecisions)
	for sent := 0; counter.overRate.Load() == 0; {
		rpc := new(pb.RPC)
		for range 1000 {
			rpc.Publish = append(rpc.Publish, &pb.Message{Topic: &topic, Data: fmt.Append(nil, sent)})
			sent++
		}
		data := must(proto.Marshal(rpc))
		if _, err := stream.Write(append(binary.AppendUvarint(nil, uint64(len(data))), data...)); err != nil {
			t.Fatalf("none of %d messages was over the rate: %v", sent, err)
		}
	}
}
