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

// streamLimiter bounds strangers' inbound streams from the moment that they open. libp2p alone would not do:
// it charges all streams that have not chosen a protocol to one pool, which strangers could fill.
type streamLimiter struct {
	network.ResourceManager
	isTrusted func(peer.ID) bool

	mu    sync.Mutex
	open  map[peer.ID]int
	total int
}

func (c *streamLimiter) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
	if direction != network.DirInbound || c.isTrusted(id) {
		return c.ResourceManager.OpenStream(id, direction)
	}
	release := sync.OnceFunc(func() { c.count(id, -1) })
	fits := c.count(id, 1)
	if !fits {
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

// count changes a stranger's number of open streams, and reports whether it is then within the limits.
func (c *streamLimiter) count(id peer.ID, change int) (fits bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open[id] += change
	c.total += change
	if c.open[id] == 0 {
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

// pingTimesOut probes one connection. Any answer, even a refusal, shows that it is alive.
func pingTimesOut(ctx context.Context, conn network.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	if stream, err := conn.NewStream(ctx); err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		_ = multistream.SelectProtoOrFail(ping.ID, stream)
	}
	return errors.Is(ctx.Err(), context.DeadlineExceeded)
}

// closeStaleConns closes a peer's older connections that are dead, when it connects again.
// If it has moved, our streams would otherwise go on writing into the old connection.
func (m *Mesh) closeStaleConns(ctx context.Context, newest network.Conn) {
	for _, conn := range m.Network().ConnsToPeer(newest.RemotePeer()) {
		if conn.ID() != newest.ID() {
			go func() {
				if pingTimesOut(ctx, conn) {
					_ = conn.Close()
				}
			}()
		}
	}
}
