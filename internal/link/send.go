package link

import (
	"context"
	"encoding/binary"
	"net"
	"slices"
	"time"

	pool "github.com/libp2p/go-buffer-pool"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/protocol"
)

const (
	// stallTimeout applies to each chunk, so a slow peer keeps its stream and a frozen one loses it.
	stallTimeout            = 10 * time.Second
	chunkBytes              = 63 << 10 // fits one frame of yamux
	disconnectCheckInterval = 5 * time.Second
)

// queue is the framed messages that await one peer's writer.
type queue struct {
	parts         [][]byte
	bytes         int
	reservedBytes int64 // of the budget's shared memory, to give back once they are written
	wake          chan struct{}
}

// Send queues the message that the parts make end to end, which must not change
// afterwards. It is dropped if the peer is not connected or is far behind.
func (l *Links) Send(to peer.ID, parts ...[]byte) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if size > protocol.MaxMessageBytes || !l.connected(to) {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	q := l.outbound[to]
	if q == nil {
		q = &queue{wake: make(chan struct{}, 1)}
		l.outbound[to] = q
		go l.drainQueue(to, q)
	}
	reserved, ok := l.budget.reserveOutbound(to, q.bytes, size)
	if !ok {
		return
	}
	length := binary.AppendUvarint(nil, uint64(size))
	q.parts, q.bytes, q.reservedBytes = append(append(q.parts, length), parts...), q.bytes+len(length)+size, q.reservedBytes+reserved
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (l *Links) connected(to peer.ID) bool {
	return l.host.Network().Connectedness(to) == network.Connected
}

// drainQueue is the goroutine that writes to one peer, until that disconnects.
func (l *Links) drainQueue(to peer.ID, q *queue) {
	w := writer{links: l, to: to}
	defer w.reset()
	idle := time.NewTicker(disconnectCheckInterval)
	defer idle.Stop()
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-idle.C:
			if removed := l.removeQueueIfDisconnected(to); removed {
				return
			}
		case <-q.wake:
			l.mu.Lock()
			parts, reserved := q.parts, q.reservedBytes
			q.parts, q.bytes, q.reservedBytes = nil, 0, 0
			l.mu.Unlock()
			// The stream may have ended unnoticed since its last use, so a failure gets one fresh try.
			err := w.write(parts)
			if err != nil {
				err = w.write(parts)
			}
			if err != nil {
				log.Debugw("cannot send", "protocol", l.id, "peer", to, "why", err)
			}
			l.budget.sendBytes.Add(-reserved)
		}
	}
}

func (l *Links) removeQueueIfDisconnected(to peer.ID) bool {
	if l.connected(to) {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.budget.sendBytes.Add(-l.outbound[to].reservedBytes)
	delete(l.outbound, to)
	return true
}

// writer holds the stream to one peer. It opens that when needed, and resets it after an error.
type writer struct {
	links         *Links
	to            peer.ID
	stream        network.Stream
	deadlineSetAt time.Time
}

func (w *writer) write(parts [][]byte) (err error) {
	if w.stream == nil {
		ctx, cancel := context.WithTimeout(network.WithNoDial(w.links.ctx, "links use open connections"), stallTimeout)
		defer cancel()
		w.stream, err = w.links.host.NewStream(ctx, w.to, w.links.id)
		if err != nil {
			return err
		}
	}
	chunk, rest := pool.Get(chunkBytes), net.Buffers(slices.Clone(parts))
	defer pool.Put(chunk)
	for len(rest) > 0 && err == nil {
		n, _ := rest.Read(chunk)
		err = w.writeChunk(chunk[:n])
	}
	if err != nil {
		w.reset()
	}
	return err
}

func (w *writer) writeChunk(chunk []byte) error {
	// Moving a deadline costs about as much as a small write.
	if now := time.Now(); now.Sub(w.deadlineSetAt) > stallTimeout/10 {
		if err := w.stream.SetWriteDeadline(now.Add(stallTimeout)); err != nil {
			return err
		}
		w.deadlineSetAt = now
	}
	_, err := w.stream.Write(chunk)
	return err
}

func (w *writer) reset() {
	if w.stream != nil {
		_ = w.stream.Reset() // Close would wait for a peer that may be frozen
		w.stream, w.deadlineSetAt = nil, time.Time{}
	}
}
