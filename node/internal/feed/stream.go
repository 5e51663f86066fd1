package feed

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/rala-project/rala/node/api"
)

// Heartbeat is the longest that a stream is silent. It keeps proxies from closing the stream, and lets clients notice a dead node.
const Heartbeat = 5 * time.Second

const (
	pieceBytes = 32 << 10 // the most that a watcher holds while its client does not read
	// The text of an event up to smallEventBytes takes at most smallTextBytes, since JSON may escape one byte as six.
	// That leaves room for the other fields, and a writer's name.
	smallEventBytes = 2 << 10
	smallTextBytes  = 6*smallEventBytes + 2<<10
)

var pieces = sync.Pool{New: func() any { return new([pieceBytes]byte) }}

// stream is a watcher whose events go out as text.
type stream struct {
	*Watcher
	send func([]byte) error
	beat *time.Timer
}

// Stream sends the watch as server-sent events, in pieces, until ctx ends or send fails. A piece is valid only during the call.
func (w *Watcher) Stream(ctx context.Context, send func(piece []byte) error) error {
	s := stream{Watcher: w, beat: time.NewTimer(Heartbeat)}
	defer s.beat.Stop()
	s.send = func(piece []byte) error {
		defer s.beat.Reset(Heartbeat)
		return send(piece)
	}
	err := s.send(appendText(nil, w.readyEvent()))
	for err == nil {
		if w.hasUnread() {
			err = s.sendUnread(ctx)
		} else {
			err = s.idle(ctx)
		}
	}
	return err
}

func appendText(text []byte, e api.Event) []byte {
	data, _ := json.Marshal(e) // an event cannot fail to encode
	return fmt.Appendf(text, "id: %s\ndata: %s\n\n", e.Cursor, data)
}

func (s stream) sendHeartbeat() error { return s.send([]byte(":\n\n")) }

// idle sends news of the quorum, or waits at the journal's end for up to one heartbeat.
func (s stream) idle(ctx context.Context) error {
	if !s.parked { // news wakes a parked watcher, which then has a later cursor to give it
		if news, ok := s.takeQuorumNews(); ok {
			return s.send(appendText(nil, news))
		}
	}
	rang, err := s.await(ctx, s.beat.C)
	if rang {
		return s.sendHeartbeat()
	}
	return err
}

// sendUnread sends as many small events of one record as fit in a piece, or else one large event.
func (s stream) sendUnread(ctx context.Context) error {
	buffer, _ := pieces.Get().(*[pieceBytes]byte)
	defer pieces.Put(buffer)
	piece, metLarge := buffer[:0], false
	err := s.scan(ctx, func(e *event) bool {
		metLarge = len(e.operation.Name)+len(e.operation.Value) > smallEventBytes
		if metLarge || len(piece)+smallTextBytes > pieceBytes {
			return false
		}
		piece = appendText(piece, e.describe())
		return true
	})
	switch {
	case err != nil:
		return err
	case len(piece) > 0:
		return s.send(piece)
	case metLarge:
		return s.sendLarge(ctx, buffer[:])
	}
	select {
	case <-s.beat.C: // the filter has passed nothing for a long stretch of history
		return s.sendHeartbeat()
	default:
		return nil
	}
}

// sendLarge sends the next event, whose text all watchers share.
// It asks the cache again for each piece, so a client that stops reading holds only that piece.
func (s stream) sendLarge(ctx context.Context, buffer []byte) error {
	for sent, total := 0, 1; sent < total; {
		cached, err := s.feed.cache.fetch(ctx, s.at, s.loadText)
		if err != nil {
			return err
		}
		length := copy(buffer, cached.text[sent:])
		sent, total = sent+length, len(cached.text)
		if err := s.send(buffer[:length]); err != nil {
			return err
		}
	}
	s.at.index++
	return nil
}

func (s stream) loadText() (item, error) {
	current, err := s.feed.cache.fetchInTurn(place{s.at.before, wholeRecord}, s.loadRecord)
	if err != nil {
		return item{}, err
	}
	return item{text: appendText(nil, current.record.events[s.at.index].describe())}, nil
}
