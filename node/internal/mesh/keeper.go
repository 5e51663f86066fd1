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
	firstRedial = 100 * time.Millisecond
	lastRedial  = time.Second
	dialTimeout = 4 * time.Second
	lookupPause = 2 * time.Second

	// TCP takes minutes to notice a dead link, and after a partition backs off for as long as that lasted.
	quietLimit  = 1500 * time.Millisecond
	pingTimeout = 2500 * time.Millisecond
)

// keeper keeps the connection to one peer.
type keeper struct {
	*Mesh
	id      peer.ID
	stop    context.CancelFunc
	pinned  bool // it is in the settings
	problem atomic.Pointer[string]

	looking     atomic.Bool
	nextLookup  time.Time
	nextDirect  time.Time
	reservation reservation
}

// keep needs the lock. It returns nil before the start, after the end, and for the host itself.
func (m *Mesh) keep(id peer.ID) *keeper {
	if m.keepers[id] == nil && m.ctx != nil && id != m.ID() {
		ctx, stop := context.WithCancel(m.ctx)
		k := &keeper{Mesh: m, id: id, stop: stop}
		m.keepers[id] = k
		m.workers.Go(func() { k.run(ctx) })
	}
	return m.keepers[id]
}

// Problem says why the last dial of a member failed.
func (m *Mesh) Problem(id peer.ID) string {
	m.mu.Lock()
	k := m.keepers[id]
	m.mu.Unlock()
	if k == nil || k.problem.Load() == nil || m.IsConnected(id) {
		return ""
	}
	return *k.problem.Load()
}

func (k *keeper) run(ctx context.Context) {
	k.ConnManager().Protect(k.id, "rala")
	defer k.ConnManager().Unprotect(k.id, "rala")
	alive := time.Now()
	for pause := firstRedial; ctx.Err() == nil; {
		switch {
		case !k.IsConnected(k.id):
			if err := k.reconnect(ctx); err != nil {
				k.problem.Store(new(err.Error()))
				pause = min(2*pause, lastRedial)
			}
			alive = time.Now()
		case time.Since(alive) > quietLimit:
			k.checkPulse(ctx)
			alive = time.Now()
			fallthrough
		default:
			pause = firstRedial
			k.tendRelays(ctx)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

func (k *keeper) reconnect(ctx context.Context) error {
	err := k.dial(ctx, k.id)
	if err != nil && time.Now().After(k.nextLookup) && k.looking.CompareAndSwap(false, true) {
		k.nextLookup = time.Now().Add(lookupPause)
		k.workers.Go(func() {
			defer k.looking.Store(false)
			_ = k.search(ctx, k.id)
		})
	}
	return err
}

// checkPulse spares a peer whose messages still arrive: its answer may be queued behind them.
func (k *keeper) checkPulse(ctx context.Context) {
	conns := k.Network().ConnsToPeer(k.id)
	k.gate.reserveRoom(conns)
	if time.Since(k.Budget.Heard(k.id)) < quietLimit {
		return
	}
	for _, conn := range conns {
		if isDead(ctx, conn) && time.Since(k.Budget.Heard(k.id)) > pingTimeout {
			k.problem.Store(new("it stopped answering"))
			_ = conn.Close()
		}
	}
}

// Reach connects to a peer at these addresses, or wherever it can be found.
func (m *Mesh) Reach(ctx context.Context, info peer.AddrInfo) error {
	m.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.AddressTTL)
	err := m.dial(ctx, info.ID)
	if err != nil && m.search(ctx, info.ID) {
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
	// libp2p would shun a restarted replica for up to five minutes.
	if s, ok := m.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(id)
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	return ExplainDial(m.Connect(ctx, peer.AddrInfo{ID: id}), m.Host.Peerstore().PeerInfo(id))
}

// ExplainDial puts a failure to connect in a few words.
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
	case strings.Contains(err.Error(), "peer id mismatch"), strings.Contains(err.Error(), "peer IDs don't match"):
		return errors.New("a node with another key answers at " + strings.Join(addrs[:min(len(addrs), 4)], " or "))
	}
	return errors.New("nothing answers at " + strings.Join(addrs[:min(len(addrs), 4)], " or "))
}
