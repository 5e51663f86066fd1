package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// helloProtocol names no network, so that a peer of another one can say so.
const helloProtocol = "/rala/hello/1"

const (
	maxHelloBytes   = 256 << 10
	hellosPerSecond = 100
	helloTimeout    = 5 * time.Second
	// helloCost is charged to a stranger's rate, for the genesis, a signature or a proof.
	helloCost = 1 << 20
)

type hello struct {
	Challenge *protocol.Salt  `json:"challenge,omitempty"`
	Grant     protocol.Grant  `json:"grant,omitempty"` // for the peer to keep
	Genesis   bool            `json:"genesis,omitempty"`
	Proof     json.RawMessage `json:"proof,omitempty"` // for the peer to publish
}

type greeting struct {
	Network     protocol.Hash        `json:"network"`
	Size        uint64               `json:"size"`
	MayWrite    bool                 `json:"may_write"`
	Refusal     string               `json:"refusal,omitempty"`
	Possession  *protocol.Possession `json:"possession,omitempty"`
	Genesis     json.RawMessage      `json:"genesis,omitempty"`
	Published   *api.Published       `json:"published,omitempty"`
	Unpublished string               `json:"unpublished,omitempty"` // why
}

func (n *Node) answerHello(ctx context.Context, stream network.Stream) {
	defer stream.Close()
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	_ = stream.SetDeadline(time.Now().Add(helloTimeout))
	var h hello
	from := stream.Conn().RemotePeer()
	isAdmitted := n.host.Budget.IsTrusted(from) || n.host.Budget.Allow(from, helloCost) && n.hellos.Allow()
	if !isAdmitted || json.NewDecoder(io.LimitReader(stream, maxHelloBytes)).Decode(&h) != nil {
		_ = stream.Reset()
		return
	}
	if g, err := n.greeting(ctx, h); err == nil {
		_ = json.NewEncoder(stream).Encode(g)
	}
}

func (n *Node) greeting(ctx context.Context, h hello) (greeting, error) {
	if h.Grant != nil {
		if _, err := call(ctx, n.loop, func(p *protocol.Peer) bool { return p.Accept(h.Grant) }); err != nil {
			return greeting{}, err
		}
	}
	g, err := inspect(ctx, n.loop, func(p *protocol.Peer) greeting {
		s := p.Status()
		g := greeting{Network: n.genesis.Network(), Size: s.Learnt.Size(), MayWrite: s.MayWrite, Refusal: s.Refusal}
		if h.Challenge != nil {
			g.Possession = p.Possess(*h.Challenge)
		}
		return g
	})
	if h.Proof != nil {
		if published, err := n.Publish(ctx, h.Proof); err != nil {
			g.Unpublished = err.Error()
		} else {
			g.Published = &published
		}
	}
	if h.Genesis {
		g.Genesis = n.genesis.JSON()
	}
	return g, err
}

// greet asks any peer, this node too.
func (n *Node) greet(ctx context.Context, info peer.AddrInfo, h hello) (greeting, error) {
	if info.ID == n.host.ID() {
		return n.greeting(ctx, h)
	}
	if err := n.host.Reach(ctx, info); err != nil {
		return greeting{}, err
	}
	return sayHello(ctx, n.host, info.ID, n.genesis.Network(), h)
}

var errOtherNetwork = errors.New("it runs another network")

func sayHello(ctx context.Context, from host.Host, to peer.ID, want protocol.Hash, h hello) (g greeting, err error) {
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	stream, err := from.NewStream(ctx, to, helloProtocol)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		err = json.NewEncoder(stream).Encode(h)
	}
	if err == nil {
		err = json.NewDecoder(io.LimitReader(stream, protocol.MaxDocumentBytes)).Decode(&g)
	}
	if err != nil {
		return g, fmt.Errorf("it does not answer as a Rala node: %w", err)
	}
	if g.Network != want {
		err = fmt.Errorf("%w, %s, and not %s", errOtherNetwork, protocol.Short(g.Network), protocol.Short(want))
	}
	return g, err
}
