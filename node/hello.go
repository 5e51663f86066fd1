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
	"github.com/multiformats/go-multistream"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// helloProtocol is one JSON request and one reply, outside the replication protocol. It serves to fetch the genesis, to check
// a newcomer, and to deliver a grant or a proof, and for checkups. Its ID names no network, so that a peer of another network can say so.
const helloProtocol = "/rala/hello/1"

const (
	maxHelloBytes   = 256 << 10
	hellosPerSecond = 100
	helloTimeout    = 5 * time.Second
	// helloCostBytes is charged to a stranger's rate limit for each request, since one may cost a genesis, a signature or a proof check.
	helloCostBytes = 1 << 20
)

// helloRequest may be empty, and then asks only for the peer's network and size.
type helloRequest struct {
	Challenge *protocol.Salt  `json:"challenge,omitempty"` // for the peer to sign with its replica key
	Grant     protocol.Grant  `json:"grant,omitempty"`     // for the peer to keep
	Genesis   bool            `json:"genesis,omitempty"`   // asks for the genesis file
	Proof     json.RawMessage `json:"proof,omitempty"`     // for the peer to publish

	FindCopy      *copySearch `json:"find_copy,omitempty"`      // the sender's own search
	RelayedSearch *copySearch `json:"relayed_search,omitempty"` // the search that the challenge comes from
}

type helloReply struct {
	Network     protocol.Hash        `json:"network"`
	Size        uint64               `json:"size"`               // how many entries it has learnt
	Unlisted    bool                 `json:"unlisted,omitempty"` // the asker may not read, so the size and the like are left out
	MayWrite    bool                 `json:"may_write"`
	Refusal     string               `json:"refusal,omitempty"`    // why it will never sign again
	Possession  *protocol.Possession `json:"possession,omitempty"` // answers the challenge
	Genesis     json.RawMessage      `json:"genesis,omitempty"`
	Published   *api.Published       `json:"published,omitempty"`
	Unpublished string               `json:"unpublished,omitempty"` // why the proof was refused

	Time     int64      `json:"time,omitempty"` // by its clock, in Unix seconds
	Copy     *copyFound `json:"copy,omitempty"`
	CopySeen string     `json:"copy_seen,omitempty"` // where it lately saw a second process with the asker's keys
	OwnCopy  string     `json:"own_copy,omitempty"`  // where it heard that a second process had its own
}

func (n *Node) serveHello(ctx context.Context, stream network.Stream) {
	defer stream.Close()
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	_ = stream.SetDeadline(time.Now().Add(helloTimeout))
	var request helloRequest
	from := stream.Conn().RemotePeer()
	if !n.admitHello(from) || json.NewDecoder(io.LimitReader(stream, maxHelloBytes)).Decode(&request) != nil {
		_ = stream.Reset()
		return
	}
	trusted := n.host.Budget.IsTrusted(from)
	reply, err := n.replyToHello(ctx, from, request, trusted)
	if err != nil {
		return
	}
	if request.FindCopy != nil && trusted {
		reply.Copy = n.findCopy(ctx, stream.Conn(), request.FindCopy)
		reply.CopySeen, _ = loop.Call(ctx, n.loop, func(*protocol.Peer) string { return n.otherCopyOf(stream.Conn()) })
	}
	reply.Time = time.Now().Unix()
	_ = json.NewEncoder(stream).Encode(reply)
}

// admitHello charges a stranger's own rate limit and the one that all strangers share, and reports whether both allow it.
func (n *Node) admitHello(from peer.ID) bool {
	if n.host.Budget.IsTrusted(from) {
		return true
	}
	return n.host.Budget.Allow(from, helloCostBytes) && n.helloLimiter.Allow()
}

func (n *Node) replyToHello(ctx context.Context, from peer.ID, request helloRequest, trusted bool) (helloReply, error) {
	if request.Grant != nil {
		if _, err := loop.Call(ctx, n.loop, func(p *protocol.Peer) bool { return p.Accept(request.Grant) }); err != nil {
			return helloReply{}, err
		}
	}
	reply, err := loop.CallAfterFlush(ctx, n.loop, func(*protocol.Peer) helloReply {
		s := n.peerStatus()
		reply := helloReply{Network: n.genesis.Network(), Size: s.Learnt.Size(), MayWrite: s.MayWrite, Refusal: s.Refusal}
		_, reply.OwnCopy = n.heardOfCopy(s)
		if request.Challenge != nil {
			reply.Possession = n.answerChallenge(s, request)
		}
		if request.RelayedSearch != nil && trusted {
			n.hurryCheckups(s, request.RelayedSearch)
		}
		if !n.mayRead(from) {
			return reply.forUnlisted(request)
		}
		return reply
	})
	if request.Proof != nil {
		if published, err := n.Publish(ctx, request.Proof); err != nil {
			reply.Unpublished = err.Error()
		} else {
			reply.Published = &published
		}
	}
	if request.Genesis {
		reply.Genesis = n.genesis.JSON()
	}
	return reply, err
}

// askPeer connects to a peer if need be, and sends it a request. The peer may be this node.
func (n *Node) askPeer(ctx context.Context, info peer.AddrInfo, request helloRequest) (helloReply, error) {
	if info.ID == n.host.ID() {
		return n.replyToHello(ctx, info.ID, request, true)
	}
	if err := n.host.Reach(ctx, info); err != nil {
		return helloReply{}, err
	}
	return sendHello(ctx, n.host, info.ID, n.genesis.Network(), request)
}

var errOtherNetwork = errors.New("it runs another network")

// sendHello asks a connected peer, and fails unless it belongs to the wanted network.
func sendHello(ctx context.Context, from host.Host, to peer.ID, want protocol.Hash, request helloRequest) (helloReply, error) {
	return exchangeHello(ctx, want, request, func(ctx context.Context) (network.Stream, error) { return from.NewStream(ctx, to, helloProtocol) })
}

// sendHelloOn is sendHello over one connection, where a peer has several.
func sendHelloOn(ctx context.Context, conn network.Conn, want protocol.Hash, request helloRequest) (helloReply, error) {
	return exchangeHello(ctx, want, request, func(ctx context.Context) (network.Stream, error) {
		stream, err := conn.NewStream(ctx)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		return stream, multistream.SelectProtoOrFail(helloProtocol, stream)
	})
}

func exchangeHello(
	ctx context.Context, want protocol.Hash, request helloRequest, open func(context.Context) (network.Stream, error),
) (reply helloReply, err error) {
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	stream, err := open(ctx)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		err = json.NewEncoder(stream).Encode(request)
	}
	if err == nil {
		err = json.NewDecoder(io.LimitReader(stream, protocol.MaxDocumentBytes)).Decode(&reply)
	}
	if err != nil {
		return reply, fmt.Errorf("it does not answer as a Rala node: %w", err)
	}
	if reply.Network != want {
		err = fmt.Errorf("%w, %s, and not %s", errOtherNetwork, protocol.Short(reply.Network), protocol.Short(want))
	}
	return reply, err
}
