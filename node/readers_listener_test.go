package node

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"testing"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-msgio"
	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/oneshot"
	"github.com/rala-project/rala/protocol/trie"
)

// listener is a bare host that asks one node for data by each protocol, and keeps all that it is sent.
type listener struct {
	host.Host
	identity keys.Identity
	node     *Node
	links    map[string]*link.Links
	gossip   msgio.Writer

	mu    sync.Mutex
	heard map[string][][]byte // by protocol, and for GossipSub by "gossip" and "ihave"
}

func newListener(t *testing.T, n *Node) *listener {
	l := &listener{identity: must(keys.NewIdentity(rand.Reader)), node: n, links: map[string]*link.Links{}, heard: map[string][][]byte{}}
	l.Host = must(mesh.NewHost(l.identity))
	t.Cleanup(func() { _ = l.Close() })
	budget := link.NewBudget(func(peer.ID) bool { return true })
	for _, name := range []string{"rounds", "catch-up", "oneshot"} {
		id := libp2pprotocol.ID(fmt.Sprintf("/rala/%s/%s/1", n.genesis.Network(), name))
		l.links[name] = link.New(t.Context(), l, id, budget, func(_ context.Context, _ peer.ID, data []byte) { l.keep(name, data) })
	}
	l.SetStreamHandler(pubsub.GossipSubID_v11, l.readGossip)
	must(0, l.Connect(t.Context(), peer.AddrInfo{ID: n.host.ID(), Addrs: n.host.Addrs()}))
	l.gossip = msgio.NewVarintWriter(must(l.NewStream(t.Context(), n.host.ID(), pubsub.GossipSubID_v11)))
	eventually(t, "the node says what it subscribes to", func() bool { return len(l.all("subscription")) > 0 })
	l.tell(&pb.RPC{Subscriptions: []*pb.RPC_SubOpts{{Subscribe: new(true), Topicid: new(l.topic())}}})
	return l
}

func (l *listener) topic() string {
	return fmt.Sprintf("/rala/%s/decisions/1", l.node.genesis.Network())
}

func (l *listener) tell(rpc *pb.RPC) { must(0, l.gossip.WriteMsg(must(proto.Marshal(rpc)))) }

func (l *listener) graft() {
	l.tell(&pb.RPC{Control: &pb.ControlMessage{Graft: []*pb.ControlGraft{{TopicID: new(l.topic())}}}})
}

// prune keeps the listener out of the node's mesh, so that it is due the IDs of messages.
func (l *listener) prune() {
	l.tell(&pb.RPC{Control: &pb.ControlMessage{Prune: []*pb.ControlPrune{{TopicID: new(l.topic()), Backoff: new(uint64(600))}}}})
}

func (l *listener) readGossip(stream network.Stream) {
	for reader := msgio.NewVarintReader(stream); ; {
		var rpc pb.RPC
		if data, err := reader.ReadMsg(); err != nil || proto.Unmarshal(data, &rpc) != nil {
			return
		}
		for _, m := range rpc.GetPublish() {
			l.keep("gossip", m.GetData())
		}
		for _, have := range rpc.GetControl().GetIhave() {
			l.keep("ihave", fmt.Append(nil, have.GetMessageIDs()))
		}
		for _, s := range rpc.GetSubscriptions() {
			l.keep("subscription", []byte(s.GetTopicid()))
		}
	}
}

func (l *listener) keep(way string, data []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.heard[way] = append(l.heard[way], slices.Clone(data))
}

func (l *listener) all(way string) [][]byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.heard[way])
}

// has reports whether some bytes came by one way, as they are or in hexadecimal.
func (l *listener) has(way string, part []byte) bool {
	return slices.ContainsFunc(l.all(way), func(data []byte) bool {
		return bytes.Contains(data, part) || bytes.Contains(data, fmt.Appendf(nil, "%x", part))
	})
}

// secrets is what a network has lately come to hold.
type secrets struct {
	text     string // of an element, and of a one-shot input
	entry    trie.Key
	root     protocol.Hash
	instance protocol.Instance
}

// ask requests the secrets on every stream. The one-shot proposal is another's, which anyone can pass on.
func (l *listener) ask(s secrets, proposal oneshot.Message, gossip [][]byte) {
	to := l.node.host.ID()
	var nonce protocol.Salt
	_, _ = rand.Read(nonce[:])
	l.links["rounds"].Send(to, (&protocol.Message{Proposal: &protocol.Proposal{Nonce: nonce}}).Encode())
	l.links["catch-up"].Send(to, (&protocol.Message{Want: []trie.Key{s.entry}}).Encode())
	l.links["catch-up"].Send(to, (&protocol.Message{Survey: &protocol.Survey{}}).Encode())
	l.links["oneshot"].Send(to, proposal.Encode())
	want := new(pb.ControlIWant)
	for _, data := range gossip {
		id := sha256.Sum256(append([]byte(l.topic()), data...))
		want.MessageIDs = append(want.MessageIDs, string(id[:]))
	}
	l.tell(&pb.RPC{Control: &pb.ControlMessage{Iwant: []*pb.ControlIWant{want}}})
}

// hello returns the node's answer without its time, or nothing if the rate limit refuses the question.
func (l *listener) hello(ctx context.Context) string {
	reply, err := sendHello(ctx, l, l.node.host.ID(), l.node.genesis.Network(), helloRequest{})
	if err != nil {
		return ""
	}
	reply.Time = 0
	return string(must(json.Marshal(reply)))
}

func (l *listener) proposal(s secrets) oneshot.Message {
	g := l.node.genesis
	id := s.instance.ID(g.Network())
	inputs := []protocol.Input{g.NewInput(id, protocol.Author{Identity: l.identity}, []byte("x"))}
	note := protocol.Note{Kind: protocol.Proposed, Inputs: inputs}.ByClient(g.Network(), id, l.identity)
	return oneshot.Message{Instance: s.instance, Note: &note, Values: []protocol.HexBytes{[]byte("x")}}
}
