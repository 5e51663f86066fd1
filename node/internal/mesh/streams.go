package mesh

import (
	"context"
	"errors"
	"sync"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/ping"
	"github.com/multiformats/go-multistream"
)

// Strangers stay below the host's limits on streams, so that a member's always fit.
const (
	streamsPerStranger  = 24
	maxStrangersStreams = 3072
	maxStreams          = 2 * maxStrangersStreams
)

// streamCap counts strangers' streams from their start. libp2p charges those that name no protocol yet to one pool, members' too.
type streamCap struct {
	network.ResourceManager
	isNamed func(peer.ID) bool

	mu    sync.Mutex
	open  map[peer.ID]int
	total int
}

func (c *streamCap) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
	if direction != network.DirInbound || c.isNamed(id) {
		return c.ResourceManager.OpenStream(id, direction)
	}
	release := sync.OnceFunc(func() { c.count(id, -1) })
	if !c.count(id, 1) {
		release()
		return nil, network.ErrResourceLimitExceeded
	}
	scope, err := c.ResourceManager.OpenStream(id, direction)
	if err != nil {
		release()
		return nil, err
	}
	return countedStream{scope, release}, nil
}

func (c *streamCap) count(id peer.ID, change int) (fits bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.open[id], c.total = c.open[id]+change, c.total+change; c.open[id] == 0 {
		delete(c.open, id)
	}
	return c.open[id] <= streamsPerStranger && c.total <= maxStrangersStreams
}

type countedStream struct {
	network.StreamManagementScope
	release func()
}

func (s countedStream) Done() {
	s.StreamManagementScope.Done()
	s.release()
}

// isDead probes one connection. A refusal is a sign of life too.
func isDead(ctx context.Context, conn network.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	if stream, err := conn.NewStream(ctx); err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		_ = multistream.SelectProtoOrFail(ping.ID, stream)
	}
	return errors.Is(ctx.Err(), context.DeadlineExceeded)
}

// closeSuperseded runs when a peer connects again. If it has moved, our streams would go on writing into its old connection.
func (m *Mesh) closeSuperseded(ctx context.Context, newest network.Conn) {
	for _, conn := range m.Network().ConnsToPeer(newest.RemotePeer()) {
		if conn.ID() != newest.ID() {
			go func() {
				if isDead(ctx, conn) {
					_ = conn.Close()
				}
			}()
		}
	}
}
