package link

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/protocol"
)

const (
	// stallTimeout is for each chunk, so a slow peer is kept and a frozen one is not.
	stallTimeout = 10 * time.Second
	chunkBytes   = 256 << 10
	idleCheck    = 5 * time.Second
)

// queue is the framed messages that await one peer's writer.
type queue struct {
	frames []byte
	taken  int64 // from the budget, for those
	wake   chan struct{}
}

// Send queues a message. It is dropped if the peer is not connected or is far behind.
func (l *Links) Send(to peer.ID, data []byte) {
	if len(data) > protocol.MaxMessageBytes || !l.connected(to) {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	q := l.outbound[to]
	if q == nil {
		q = &queue{wake: make(chan struct{}, 1)}
		l.outbound[to] = q
		go l.write(to, q)
	}
	taken, ok := l.budget.reserve(to, len(q.frames), len(data))
	if !ok {
		return
	}
	q.taken += taken
	q.frames = append(binary.AppendUvarint(q.frames, uint64(len(data))), data...)
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (l *Links) connected(to peer.ID) bool {
	return l.host.Network().Connectedness(to) == network.Connected
}

func (l *Links) write(to peer.ID, q *queue) {
	w := writer{links: l, to: to}
	defer w.reset()
	idle := time.NewTicker(idleCheck)
	defer idle.Stop()
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-idle.C:
			if l.retire(to) {
				return
			}
		case <-q.wake:
			l.mu.Lock()
			frames, taken := q.frames, q.taken
			q.frames, q.taken = nil, 0
			l.mu.Unlock()
			// The stream may have ended unnoticed since its last use, so a failure gets one fresh try.
			if w.write(frames) != nil {
				if err := w.write(frames); err != nil {
					log.Debugw("cannot send", "protocol", l.id, "peer", to, "why", err)
				}
			}
			l.budget.queued.Add(-taken)
		}
	}
}

func (l *Links) retire(to peer.ID) bool {
	if l.connected(to) {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.budget.queued.Add(-l.outbound[to].taken)
	delete(l.outbound, to)
	return true
}

type writer struct {
	links  *Links
	to     peer.ID
	stream network.Stream
}

func (w *writer) write(frames []byte) (err error) {
	if w.stream == nil {
		ctx, cancel := context.WithTimeout(network.WithNoDial(w.links.ctx, "links use open connections"), stallTimeout)
		defer cancel()
		if w.stream, err = w.links.host.NewStream(ctx, w.to, w.links.id); err != nil {
			return err
		}
	}
	for len(frames) > 0 && err == nil {
		n := min(len(frames), chunkBytes)
		if err = w.stream.SetWriteDeadline(time.Now().Add(stallTimeout)); err == nil {
			_, err = w.stream.Write(frames[:n])
		}
		frames = frames[n:]
	}
	if err != nil {
		w.reset()
	}
	return err
}

func (w *writer) reset() {
	if w.stream != nil {
		_ = w.stream.Reset() // Close would wait for a peer that may be frozen
		w.stream = nil
	}
}
