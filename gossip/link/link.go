// Package link carries messages to connected peers over long-lived libp2p
// streams, one in each direction. A link may lose messages, and never blocks its sender.
package link

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync"

	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"

	"github.com/rala-project/rala/protocol"
)

var log = logging.Logger("rala/link")

// Receiver takes one message. While it runs, no other is read from
// that peer. It must return when ctx ends, as it does when the peer opens another stream.
type Receiver func(ctx context.Context, from peer.ID, data []byte)

// Links is the streams of one protocol on one host.
type Links struct {
	ctx     context.Context
	host    host.Host
	id      libp2pprotocol.ID
	receive Receiver

	mu       sync.Mutex
	inbound  map[peer.ID]inbound
	outbound map[peer.ID]*queue
}

type inbound struct {
	stream network.Stream
	end    context.CancelFunc
}

// New serves a protocol until ctx ends and the host closes.
func New(ctx context.Context, h host.Host, id libp2pprotocol.ID, receive Receiver) *Links {
	l := &Links{ctx: ctx, host: h, id: id, receive: receive, inbound: map[peer.ID]inbound{}, outbound: map[peer.ID]*queue{}}
	h.SetStreamHandler(id, l.serve)
	return l
}

func (l *Links) serve(stream network.Stream) {
	from := stream.Conn().RemotePeer()
	// One stream a peer, so one message a peer is all that is held at a time.
	ctx, end := context.WithCancel(l.ctx)
	context.AfterFunc(ctx, func() { _ = stream.Reset() })
	l.mu.Lock()
	if previous, ok := l.inbound[from]; ok {
		previous.end()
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
	for reader := bufio.NewReader(stream); ctx.Err() == nil; {
		data, err := readFrame(reader)
		if err != nil {
			log.Debugw("stream ended", "protocol", l.id, "peer", from, "why", err)
			return
		}
		l.receive(ctx, from, data)
	}
}

const eagerFrameBytes = 64 << 10

// readFrame grows its buffer as bytes arrive, so that a false length costs nothing.
func readFrame(r *bufio.Reader) ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	switch {
	case err != nil:
		return nil, err
	case size > protocol.MaxMessageBytes:
		return nil, fmt.Errorf("a message of %d bytes is over the limit of %d", size, protocol.MaxMessageBytes)
	case size <= eagerFrameBytes:
		data := make([]byte, size)
		_, err = io.ReadFull(r, data)
		return data, err
	}
	var buffer bytes.Buffer
	_, err = io.CopyN(&buffer, r, int64(size))
	return buffer.Bytes(), err
}
