package mesh

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
)

const (
	minRedialDelay = 100 * time.Millisecond
	maxRedialDelay = time.Second
	dialTimeout    = 4 * time.Second
	searchInterval = 2 * time.Second

	// A silent peer is pinged, and its connection closed if it does not answer. TCP alone takes minutes
	// to notice a dead link, and after a partition it backs off for as long as the partition lasted.
	maxSilence  = 1500 * time.Millisecond
	pingTimeout = 2500 * time.Millisecond
)

// supervisor keeps the host connected to one peer: it redials, searches for the peer, and closes dead connections.
type supervisor struct {
	*Mesh
	id          peer.ID
	stop        context.CancelFunc
	lastFailure atomic.Pointer[string]
	lastLookup  atomic.Pointer[error]

	searching      atomic.Bool
	nextSearch     time.Time
	nextDirectDial time.Time
	reservation    reservation
}

// supervise starts a supervisor for the peer if it has none. The caller holds m.mu.
// It does nothing before Start, after Close, and for the host itself.
func (m *Mesh) supervise(id peer.ID) {
	if m.supervisors[id] == nil && m.ctx != nil && id != m.ID() {
		ctx, stop := context.WithCancel(m.ctx)
		s := &supervisor{Mesh: m, id: id, stop: stop}
		m.supervisors[id] = s
		m.workers.Go(func() { s.run(ctx) })
	}
}

// LastFailure says why a supervised peer is not connected. It is empty if the peer is, or if nothing has failed yet.
func (m *Mesh) LastFailure(id peer.ID) string {
	m.mu.Lock()
	s := m.supervisors[id]
	m.mu.Unlock()
	if s == nil || s.lastFailure.Load() == nil || m.IsConnected(id) {
		return ""
	}
	return *s.lastFailure.Load()
}

func (s *supervisor) run(ctx context.Context) {
	s.ConnManager().Protect(s.id, "rala")
	defer s.ConnManager().Unprotect(s.id, "rala")
	alive := time.Now()
	for pause := minRedialDelay; ctx.Err() == nil; {
		switch {
		case !s.IsConnected(s.id):
			if err := s.reconnect(ctx); err != nil {
				s.lastFailure.Store(new(err.Error()))
				pause = min(2*pause, maxRedialDelay)
			}
			alive = time.Now()
		case time.Since(alive) > maxSilence:
			s.closeDeadConns(ctx)
			alive = time.Now()
			fallthrough
		default:
			pause = minRedialDelay
			s.maintainRelaying(ctx)
		}
		sleep(ctx, pause)
	}
}

// In TLS 1.3 the dialler is done before its certificate is judged, so it never hears why that was refused.
var errClosedAtOnce = errors.New("it closes each connection at once, as it would over QUIC if this node's clock were over an hour ahead")

// reconnect dials the known addresses, and looks up the names in the background. If the dial fails, it starts a search there too.
func (s *supervisor) reconnect(ctx context.Context) error {
	if len(namesOf(s.Host, s.id)) > 0 {
		s.connectInBackground(ctx, s.id, func(err error) {
			failed, _ := errors.AsType[lookupError](err)
			s.lastLookup.Store(&failed.lookup)
		})
	}
	err := dial(ctx, s.Host, s.id)
	if err == nil && !s.IsConnected(s.id) {
		err = errClosedAtOnce
		s.prefersQUIC.Store(false)
	}
	if err != nil && time.Now().After(s.nextSearch) && !s.searching.Load() {
		s.searching.Store(true)
		s.nextSearch = time.Now().Add(searchInterval)
		s.workers.Go(func() {
			defer s.searching.Store(false)
			_ = s.search(ctx, s.id)
		})
	}
	if lookup := s.lastLookup.Load(); err != nil && lookup != nil && *lookup != nil {
		return lookupError{err, *lookup}
	}
	return err
}

// closeDeadConns pings a silent peer, and closes the connections that do not answer.
// It spares a peer whose messages still arrive, since the answer may be queued behind them.
func (s *supervisor) closeDeadConns(ctx context.Context) {
	conns := s.Network().ConnsToPeer(s.id)
	s.gater.allowlistIfTrusted(conns)
	if time.Since(s.Budget.Heard(s.id)) < maxSilence {
		return
	}
	for _, conn := range conns {
		if pingTimesOut(ctx, conn) && time.Since(s.Budget.Heard(s.id)) > pingTimeout {
			s.lastFailure.Store(new("it stopped answering"))
			_ = conn.Close()
		}
	}
}

// Reach connects to a peer at these addresses, or wherever it can be found.
func (m *Mesh) Reach(ctx context.Context, info peer.AddrInfo) error {
	m.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.AddressTTL)
	err := connect(ctx, m.Host, info.ID)
	if err == nil {
		return nil
	}
	if connected := m.search(ctx, info.ID); connected {
		return nil
	}
	return err
}

// search tries the DHT, and then the relays.
func (m *Mesh) search(ctx context.Context, id peer.ID) (connected bool) {
	lookup, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	if _, err := m.dht.FindPeer(lookup, id); err == nil && !m.IsConnected(id) {
		_ = connect(lookup, m.Host, id)
	}
	if !m.IsConnected(id) {
		m.dialThroughRelays(ctx, id)
	}
	return m.IsConnected(id)
}
