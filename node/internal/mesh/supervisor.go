package mesh

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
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
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// In TLS 1.3 the dialler is done before its certificate is judged, so it never hears why that was refused.
var errClosedAtOnce = errors.New("it closes each connection at once, as it would over QUIC if this node's clock were over an hour ahead")

// reconnect dials the known addresses. If that fails, it starts a search in the background, one at a time.
func (s *supervisor) reconnect(ctx context.Context) error {
	err := s.dial(ctx, s.id)
	if err == nil && !s.IsConnected(s.id) {
		err = errClosedAtOnce
	}
	if err != nil && time.Now().After(s.nextSearch) && !s.searching.Load() {
		s.searching.Store(true)
		s.nextSearch = time.Now().Add(searchInterval)
		s.workers.Go(func() {
			defer s.searching.Store(false)
			_ = s.search(ctx, s.id)
		})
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
	err := m.dial(ctx, info.ID)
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
		_ = m.dial(lookup, id)
	}
	if !m.IsConnected(id) {
		m.dialThroughRelays(ctx, id)
	}
	return m.IsConnected(id)
}

func (m *Mesh) dial(ctx context.Context, id peer.ID) error {
	// libp2p's backoff would refuse to dial a restarted replica for up to five minutes.
	if s, ok := m.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(id)
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	return ExplainDial(m.Connect(ctx, peer.AddrInfo{ID: id}), m.Host.Peerstore().PeerInfo(id))
}

// ExplainDial replaces libp2p's long error for a failed dial with one line. It returns nil for nil.
func ExplainDial(err error, info peer.AddrInfo) error {
	var addrs []string
	for _, address := range info.Addrs {
		if !isRelayed(address) {
			addrs = append(addrs, address.String())
		}
	}
	slices.Sort(addrs)
	switch {
	case err == nil:
		return nil
	case len(addrs) == 0:
		return errors.New("no address of it is known")
	case strings.Contains(err.Error(), "not yet valid"):
		return errors.New("it answers only over QUIC, which refuses it because its clock is over an hour ahead of this node's")
	case strings.Contains(err.Error(), "peer id mismatch"), strings.Contains(err.Error(), "peer IDs don't match"):
		return errors.New("a node with another key answers at " + strings.Join(addrs[:min(len(addrs), 4)], " or "))
	}
	return errors.New("nothing answers at " + strings.Join(addrs[:min(len(addrs), 4)], " or "))
}
