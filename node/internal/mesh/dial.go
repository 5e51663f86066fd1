package mesh

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
)

const maxNamesOfAPeer = 8

// dial tries the peer's IP addresses and relays, and none of its names.
func dial(ctx context.Context, h host.Host, id peer.ID) error {
	// libp2p's backoff would refuse to dial a restarted replica for up to five minutes.
	if s, ok := h.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(id)
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	return explainDial(h.Connect(ctx, peer.AddrInfo{ID: id}), h.Peerstore().PeerInfo(id))
}

// connect dials at once what is known of a peer, and again whenever one of its names is answered.
func connect(ctx context.Context, h host.Host, id peer.ID) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var mu sync.Mutex
	var connected bool
	var dialErr, lookupErr error
	try := func() {
		err := dial(ctx, h, id)
		mu.Lock()
		defer mu.Unlock()
		dialErr = err
		if err == nil {
			connected = true
			cancel()
		}
	}
	var attempts sync.WaitGroup
	attempts.Go(try)
	for _, name := range namesOf(h, id) {
		attempts.Go(func() {
			err := findIPs(ctx, peerAddress{name, id}, func(found peerAddress) {
				h.Peerstore().AddAddr(id, found.address, peerstore.TempAddrTTL)
				attempts.Go(try)
			})
			mu.Lock()
			defer mu.Unlock()
			lookupErr = cmp.Or(lookupErr, err)
		})
	}
	attempts.Wait()
	switch {
	case connected:
		return nil
	case lookupErr != nil:
		return lookupError{dialErr, lookupErr}
	}
	return dialErr
}

// lookupError is a failed dial of a peer, one of whose names could not be looked up.
type lookupError struct{ dial, lookup error }

func (e lookupError) Error() string { return e.dial.Error() + "; " + e.lookup.Error() }

func namesOf(h host.Host, id peer.ID) []multiaddr.Multiaddr {
	names := multiaddr.FilterAddrs(h.Peerstore().Addrs(id), isName)
	return names[:min(len(names), maxNamesOfAPeer)]
}

// connectInBackground runs connect, unless that is under way for this peer, or ended only just now.
func (m *Mesh) connectInBackground(ctx context.Context, id peer.ID, done func(error)) {
	_, isUnderWay := m.connecting.LoadOrStore(id, true)
	if isUnderWay {
		return
	}
	m.workers.Go(func() {
		defer m.connecting.Delete(id)
		done(connect(ctx, m.Host, id))
		sleep(ctx, maxRedialDelay)
	})
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// Meet dials all the peers behind an address from [ParsePeer] at once. It yields each as it answers, and each failure.
func Meet(ctx context.Context, h host.Host, address multiaddr.Multiaddr) iter.Seq2[peer.ID, error] {
	type outcome struct {
		id  peer.ID
		err error
	}
	return func(yield func(peer.ID, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		outcomes := make(chan outcome)
		go func() {
			defer close(outcomes)
			var dials sync.WaitGroup
			err := findPeers(ctx, address, func(found peerAddress) {
				h.Peerstore().AddAddr(found.id, found.address, peerstore.TempAddrTTL)
				dials.Go(func() { outcomes <- outcome{found.id, connect(ctx, h, found.id)} })
			})
			dials.Wait()
			if err != nil {
				outcomes <- outcome{err: err}
			}
		}()
		for o := range outcomes {
			if !yield(o.id, o.err) {
				break
			}
		}
		cancel()
		for range outcomes { // the dials end now, and must not block on their outcomes
		}
	}
}

// explainDial replaces libp2p's long error for a failed dial with one line. It returns nil for nil.
func explainDial(err error, info peer.AddrInfo) error {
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
