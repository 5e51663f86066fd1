// Package link carries length-prefixed messages to connected peers over long-lived libp2p streams, one in each direction.
//
// It owns the streams and a send queue for each peer. Sending never blocks: a message may be lost or, after a stream fails,
// repeated, and the protocols above cope with both. Memory is bounded, since each queue has a limit, only one message is read
// from a peer at a time, and a [Budget] limits what all strangers take together.
package link

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync"
	"time"

	logging "github.com/ipfs/go-log/v2"
	pool "github.com/libp2p/go-buffer-pool"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/rala-project/rala/protocol"
)

var log = logging.Logger("rala/link")

// Receiver takes one message, and must not keep data. While it runs, no other is read from
// that peer. It must return when ctx ends, as it does when the peer opens another stream.
type Receiver func(ctx context.Context, from peer.ID, data []byte)

// Links is the streams of one protocol on one host.
type Links struct {
	ctx     context.Context
	host    host.Host
	id      libp2pprotocol.ID
	budget  *Budget
	receive Receiver

	mu       sync.Mutex
	inbound  map[peer.ID]inbound
	outbound map[peer.ID]*queue
}

type inbound struct {
	stream network.Stream
	cancel context.CancelFunc
}

// New serves a protocol until ctx ends and the host closes.
func New(ctx context.Context, h host.Host, id libp2pprotocol.ID, budget *Budget, receive Receiver) *Links {
	l := &Links{ctx: ctx, host: h, id: id, budget: budget, receive: receive, inbound: map[peer.ID]inbound{}, outbound: map[peer.ID]*queue{}}
	h.SetStreamHandler(id, l.serve)
	return l
}

func (l *Links) serve(stream network.Stream) {
	from := stream.Conn().RemotePeer()
	// A new stream replaces the peer's old one, so that the peer cannot make us hold many messages at once.
	ctx, end := context.WithCancel(l.ctx)
	context.AfterFunc(ctx, func() { _ = stream.Reset() })
	l.mu.Lock()
	if previous, ok := l.inbound[from]; ok {
		previous.cancel()
	}
	l.inbound[from] = inbound{stream, end}
	l.mu.Unlock()
	defer func() {
		end()
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.inbound[from].stream == stream {
			delete(l.inbound, from)
		}
	}()
	for reader := bufio.NewReader(activityReader{stream, l.budget, from}); ctx.Err() == nil; {
		if err := l.receiveOne(ctx, stream, reader); err != nil {
			log.Debugw("stream ended", "protocol", l.id, "peer", from, "why", err)
			return
		}
	}
}

// activityReader records when bytes last came from a peer.
type activityReader struct {
	io.Reader
	budget *Budget
	from   peer.ID
}

func (r activityReader) Read(into []byte) (int, error) {
	n, err := r.Reader.Read(into)
	if n > 0 {
		r.budget.account(r.from).lastHeard.Store(int64(time.Since(epoch)))
	}
	return n, err
}

// slowestBytesPerSecond stops a peer from holding memory with a message that it never finishes.
const slowestBytesPerSecond = 128 << 10

func (l *Links) receiveOne(ctx context.Context, stream network.Stream, r *bufio.Reader) error {
	from := stream.Conn().RemotePeer()
	size, err := binary.ReadUvarint(r)
	if err != nil {
		return err
	}
	if size > protocol.MaxMessageBytes {
		return fmt.Errorf("a message of %d bytes is over the limit of %d", size, protocol.MaxMessageBytes)
	}
	release, err := l.budget.admitInbound(ctx, from, int(size))
	defer release()
	if err != nil {
		return err
	}
	if size > smallMessageBytes {
		_ = stream.SetReadDeadline(time.Now().Add(stallTimeout + time.Duration(size/slowestBytesPerSecond)*time.Second))
		defer func() { _ = stream.SetReadDeadline(time.Time{}) }()
	}
	data := pool.Get(int(size))
	defer pool.Put(data)
	if _, err := io.ReadFull(r, data); err != nil {
		return err
	}
	l.receive(ctx, from, data)
	return nil
}
