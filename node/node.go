// Package node runs a Rala peer: the core of package protocol on a libp2p host,
// with its state in Pebble and an HTTP API on loopback.
package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/core/host"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/gossip/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/internal/server"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

var log = logging.Logger("rala/node")

// ErrDiskFailed means that a running node stopped because it could not read or write its state.
var ErrDiskFailed = errors.New("the node has stopped")

// Faults lets a devnet make a node misbehave. A node ignores it under any other genesis.
type Faults interface {
	// Attach is called once, before the others.
	Attach(protocol.Options, *protocol.Peer) error
	// Rewrite returns what to send in place of an envelope, on the peer's goroutine.
	Rewrite(protocol.Envelope) []protocol.Packet
	// Relays reports whether to pass on the gossip of others.
	Relays() bool
	// Delay returns when a message from this peer may arrive.
	Delay(ctx context.Context, from protocol.PeerKey)
	// Handler serves the routes under /v1/devnet/.
	http.Handler
}

// node is a running peer.
type node struct {
	genesis  *protocol.Genesis
	identity keys.Identity
	key      *keys.Store // nil if the directory has none
	store    *store.Store
	verifier *protocol.Verifier
	faults   Faults // nil outside a devnet

	host   host.Host
	rounds *link.Links
	gossip *gossip.Gossip
	loop   *loop

	views   sync.RWMutex // held to read the store, and taken for good to close it
	closers []func() error
}

// Run runs the node in dir until ctx ends, or until its disk fails. Faults may be nil.
func Run(ctx context.Context, dir Dir, faults Faults) (err error) {
	ctx, stop := context.WithCancel(ctx)
	n := new(node)
	defer func() {
		stop()
		for _, closer := range slices.Backward(n.closers) {
			err = errors.Join(err, closer())
		}
	}()
	if n.genesis, err = dir.Genesis(); err != nil {
		return err
	}
	settings, err := dir.Settings()
	if err != nil {
		return err
	}
	if n.genesis.Charter().Devnet {
		n.faults = faults
	}
	if err := n.open(dir); err != nil {
		return err
	}
	if err := n.connect(ctx, settings); err != nil {
		return err
	}
	url, err := n.serve(ctx, settings.API)
	if err != nil {
		return err
	}
	if err := dir.announce(url); err != nil {
		return err
	}
	log.Infow("running", "network", protocol.Short(n.genesis.Network()), "peer", n.host.ID(), "listen", n.host.Addrs(), "api", url)
	if err := n.loop.run(ctx); err != nil {
		return fmt.Errorf("%w: %w", ErrDiskFailed, err)
	}
	return nil
}

func (n *node) onClose(closer func() error) { n.closers = append(n.closers, closer) }

// open takes the directory, and restores the peer from it.
func (n *node) open(dir Dir) error {
	release, err := dir.hold()
	if err != nil {
		return err
	}
	n.onClose(release)
	if n.identity, err = keys.LoadIdentity(dir.path(identityFile)); err != nil {
		return err
	}
	options := protocol.Options{Genesis: n.genesis, Author: protocol.Author{Identity: n.identity}, Objects: object.Folder{}, Random: rand.Reader}
	switch n.key, err = keys.OpenStore(dir.path(replicaKeyFile)); {
	case err == nil:
		options.Key = n.key
		n.onClose(func() error { n.key.Close(); return nil })
	case errors.Is(err, fs.ErrNotExist):
		log.Infow("the directory has no replica key, so this node only observes")
	default:
		return err
	}
	if n.store, err = store.Open(vfs.Default, dir.path(databaseDir)); err != nil {
		return err
	}
	n.onClose(func() error { n.views.Lock(); return n.store.Close() })
	options.Disk = n.store
	peer, err := protocol.NewPeer(options)
	if err != nil {
		return fmt.Errorf("%s: %w", dir.path(databaseDir), err)
	}
	n.verifier, n.loop = protocol.NewVerifier(n.genesis), newLoop(peer, n.send, n.report)
	if n.faults != nil {
		return n.faults.Attach(options, peer)
	}
	return nil
}

func (n *node) serve(ctx context.Context, address string) (url string, err error) {
	if !server.IsLoopback(address) {
		return "", fmt.Errorf("the API has no authentication, so it listens on loopback only, and not on %q", address)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return "", listenError(address, err)
	}
	s := &http.Server{
		Handler:           server.New(n, n.faults),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
	}
	go func() { _ = s.Serve(listener) }()
	n.onClose(func() error {
		// The operations in flight have just been told that the node stops. Let them say so.
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 200*time.Millisecond)
		defer cancel()
		_ = s.Shutdown(grace)
		return s.Close()
	})
	return "http://" + listener.Addr().String(), nil
}

func listenError(address string, err error) error {
	// libp2p flattens the cause into text.
	if strings.Contains(err.Error(), syscall.EADDRINUSE.Error()) {
		return fmt.Errorf("cannot listen on %s: the port is %w", address, ErrInUse)
	}
	return fmt.Errorf("cannot listen on %s: %w", address, err)
}
