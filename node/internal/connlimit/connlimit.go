// Package connlimit caps the connections of an HTTP server. At the cap, a newcomer takes the place of the connection that
// has been without a request for longest, so a client that leaks connections locks nobody out.
package connlimit

import (
	"container/list"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	logging "github.com/ipfs/go-log/v2"
	"golang.org/x/time/rate"
)

var log = logging.Logger("rala/node")

const maxRefusing = 16

// Serve is [http.Server.Serve] with at most limit connections. It sets the server's ConnState.
func Serve(s *http.Server, inner net.Listener, limit int) error {
	l := &listener{
		Listener: inner, limit: limit, warning: rate.Sometimes{Interval: time.Hour},
		refusing: make(chan struct{}, maxRefusing), open: map[net.Conn]*list.Element{},
	}
	s.ConnState = l.track
	return s.Serve(l)
}

type listener struct {
	net.Listener
	limit    int
	warning  rate.Sometimes
	refusing chan struct{} // a place for each connection that is being refused

	mu   sync.Mutex
	open map[net.Conn]*list.Element // each connection's place in idle, or nil while it has a request
	idle list.List                  // the longest idle first
}

// Accept returns the next connection for which there is room.
func (l *listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		displaced, admitted := l.admit(conn)
		if displaced == nil && admitted {
			return conn, nil
		}
		l.warning.Do(func() {
			log.Warnw("the API is at its limit of connections; look for a client that leaks them, or raise the limit of open files",
				"limit", l.limit)
		})
		if admitted {
			drop(displaced)
			return conn, nil
		}
		l.refuse(conn)
	}
}

func (l *listener) admit(conn net.Conn) (displaced net.Conn, admitted bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) >= l.limit {
		if l.idle.Len() == 0 {
			return nil, false
		}
		displaced, _ = l.idle.Remove(l.idle.Front()).(net.Conn)
		delete(l.open, displaced)
	}
	l.open[conn] = l.idle.PushBack(conn)
	return displaced, true
}

func (l *listener) track(conn net.Conn, state http.ConnState) {
	l.mu.Lock()
	defer l.mu.Unlock()
	place, known := l.open[conn]
	if !known {
		return
	}
	if place != nil {
		l.idle.Remove(place)
	}
	switch state {
	case http.StateNew, http.StateIdle:
		l.open[conn] = l.idle.PushBack(conn)
	case http.StateActive:
		l.open[conn] = nil
	case http.StateHijacked, http.StateClosed:
		delete(l.open, conn)
	}
}

// refuse says why, for a few connections at a time. The others are closed without a word.
func (l *listener) refuse(conn net.Conn) {
	select {
	case l.refusing <- struct{}{}:
	default:
		drop(conn)
		return
	}
	go func() {
		defer func() { drop(conn); <-l.refusing }()
		_ = conn.SetDeadline(time.Now().Add(time.Second))
		// A client takes an answer that comes before its request for a fault, and a close over unread bytes is a reset.
		if _, err := conn.Read(make([]byte, 1)); err != nil {
			return
		}
		body := fmt.Sprintf(`{"status":429,"title":"Too Many Requests","detail":"all %d connections that the API allows are busy"}`, l.limit)
		_, _ = fmt.Fprintf(conn, "HTTP/1.1 429 Too Many Requests\r\nContent-Type: application/problem+json\r\n"+
			"Content-Length: %d\r\nRetry-After: 1\r\nConnection: close\r\n\r\n%s", len(body), body)
		_, _ = io.Copy(io.Discard, conn)
	}()
}

// drop closes a connection without TLS's farewell, which can block.
func drop(conn net.Conn) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	_ = conn.Close()
}
