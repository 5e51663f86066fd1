package node

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/trie"
)

type deaf struct{}

func (deaf) Hear(context.Context, peer.ID, []byte) protocol.Verdict { return protocol.Ignore }
func (deaf) Receive(context.Context, peer.ID, []byte)               {}
func (deaf) Dropped(string, int)                                    {}

func proposalToAdd(g *protocol.Genesis, element string) *protocol.Message {
	author := protocol.Author{Identity: must(keys.NewIdentity(rand.NewChaCha8([32]byte{})))}
	entry := g.NewEntry(author, 0, protocol.Salt{}, [][]byte{object.Operation{Kind: object.SetAdd, Name: "s", Value: []byte(element)}.Encode()})
	key, _ := entry.Key()
	return &protocol.Message{Entries: []protocol.Entry{entry}, Proposal: &protocol.Proposal{Value: protocol.Diff{Keys: []trie.Key{key}}}}
}

func TestAStrangersJunkIsDroppedAndItsGoodMessageIsNot(t *testing.T) {
	dir := found(t, 1)[0]
	client, _ := start(t, dir, nil)
	genesis := must(dir.Genesis())
	charter := genesis.Charter()
	charter.Name = "another"

	badlySigned, swapped := proposalToAdd(genesis, "badly signed"), proposalToAdd(genesis, "header")
	badlySigned.Entries[0].Header[len(badlySigned.Entries[0].Header)-40] ^= 1
	swapped.Entries[0].Body = proposalToAdd(genesis, "body").Entries[0].Body
	noise := make([]byte, 100_000)
	must(rand.NewChaCha8([32]byte{}).Read(noise))
	junk := [][]byte{
		{}, noise, badlySigned.Encode(), swapped.Encode(), proposalToAdd(genesis, "cut short").Encode()[:100],
		proposalToAdd(must(protocol.NewGenesis(charter)), "foreign").Encode(),
	}

	stranger := must(libp2p.New(libp2p.NoListenAddrs))
	defer stranger.Close()
	topics := must(gossip.Start(t.Context(), stranger, genesis.Network(), link.NewBudget(func(peer.ID) bool { return true }), deaf{}))
	target := must(peer.AddrInfoFromString(must(client.Status(t.Context())).Addrs[0]))
	must(0, stranger.Connect(t.Context(), *target))
	for _, name := range []string{"rounds", "catch-up"} {
		stream := must(stranger.NewStream(t.Context(), target.ID, libp2pprotocol.ID(fmt.Sprintf("/rala/%s/%s/1", genesis.Network(), name))))
		for _, data := range append(junk, proposalToAdd(genesis, name).Encode()) {
			must(stream.Write(append(binary.AppendUvarint(nil, uint64(len(data))), data...)))
			topics.Publish(protocol.RouteDecisions, data)
		}
	}
	eventually(t, "the good messages take effect", func() bool { return len(list(t, client, api.Quorum)) >= 2 })
	status := must(client.Status(t.Context()))
	if got := fmt.Sprint(list(t, client, api.Audited)); got != "[catch-up rounds]" || !status.Signing || len(status.Accused) > 0 {
		t.Errorf("the set is %s; signing %t, %d accused", got, status.Signing, len(status.Accused))
	}
}

func TestGossipIsRejectedForItsBytesAlone(t *testing.T) {
	n := must(Start(found(t, 1)[0], Options{}))
	defer n.Close()
	in := newInbox(n)
	peerWith := func(keyType int) peer.ID {
		_, public, err := crypto.GenerateKeyPair(keyType, 0)
		return must(peer.IDFromPublicKey(must(public, err)))
	}
	valid, junk := new(protocol.Message).Encode(), []byte("junk")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, from := range map[string]peer.ID{
		"a member": n.host.ID(), "a stranger": peerWith(crypto.Ed25519), "a peer with another type of key": peerWith(crypto.Secp256k1),
	} {
		if verdict := in.Hear(t.Context(), from, junk); verdict != protocol.Reject {
			t.Errorf("junk from %s gets %v", name, verdict)
		}
		for _, ctx := range []context.Context{t.Context(), ended} {
			if verdict := in.Hear(ctx, from, valid); verdict != protocol.Ignore {
				t.Errorf("a valid message with no news from %s gets %v, in a context with the error %v", name, verdict, ctx.Err())
			}
		}
	}
	must(0, in.strangerBytes.Acquire(t.Context(), maxInboxBytes))
	if verdict := in.Hear(t.Context(), peerWith(crypto.Ed25519), valid); verdict != protocol.Ignore {
		t.Errorf("a valid message gets %v from a full inbox", verdict)
	}
}

// Any call of its methods would panic.
type unusableFaults struct{ Faults }

func TestLyingIsOffOutsideADevnet(t *testing.T) {
	client, _ := start(t, found(t, 1)[0], unusableFaults{})
	add(t, client, "s", "one")
	_, err := api.Call[struct{}, struct{}](t.Context(), client, http.MethodGet, "/v1/devnet/conduct", nil)
	wantError(t, err, "no route")
}
