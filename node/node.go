// Package node runs a Rala peer: the core of package protocol on a libp2p host,
// with its state in Pebble and an HTTP API. Package client wraps one for use from Go.
package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	logging "github.com/ipfs/go-log/v2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/node/internal/meter"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/oneshot"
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

// Node is a running peer, and an [api.Service]. It is safe for concurrent use.
type Node struct {
	genesis   *protocol.Genesis
	author    protocol.Author
	key       *keys.Store // nil if it has none
	verifier  *protocol.Verifier
	faults    Faults // nil outside a devnet
	diskless  bool
	forgetful bool // it has no disk, and a key that outlives it

	host          *mesh.Mesh
	rounds, shots *link.Links
	gossip        *gossip.Gossip
	loop          *loop

	instances *oneshot.Machine
	proposers map[chan oneshot.Result]protocol.Hash // touched on the loop only

	enacting *semaphore.Weighted
	hellos   *rate.Limiter // of all strangers

	meters   *meter.Meters
	views    *query.Views
	synced   progress // of the journal
	watchers atomic.Int64
	seen     protocol.Status // at the last tick

	stop    context.CancelFunc
	closers []func() error
	ended   chan struct{}
	err     error
}

var _ api.Service = (*Node)(nil)

// Options changes how a node in a directory runs. Each field may be nil.
type Options struct {
	Override func(*Settings) // what stands over the directory's settings
	Faults   Faults
}

// Start runs the node in dir until it is closed, or until its disk fails.
func Start(dir Dir, o Options) (*Node, error) {
	genesis, err := dir.Genesis()
	if err != nil {
		return nil, err
	}
	settings, err := dir.Settings()
	if err != nil {
		return nil, err
	}
	if o.Override != nil {
		o.Override(&settings)
	}
	if err := settings.Check(); err != nil {
		return nil, err
	}
	n := &Node{genesis: genesis}
	if genesis.Charter().Devnet {
		n.faults = o.Faults
	}
	return n.start(func(ctx context.Context) error {
		if err := n.open(dir); err != nil {
			return err
		}
		if err := n.connect(ctx, dir, settings); err != nil {
			return err
		}
		process, err := n.serve(ctx, dir, settings)
		if err == nil && settings.Pprof != "" {
			process.Pprof, err = n.serveProfiles(ctx, settings.Pprof)
			log.Infow("profiling", "url", process.Pprof+"/debug/pprof/profile")
		}
		if err != nil {
			return err
		}
		log.Infow("running", "network", protocol.Short(genesis.Network()), "peer", n.host.ID(), "listen", n.host.Addrs(), "api", process.API)
		return dir.announce(process)
	})
}

// StartClient runs a peer that keeps its state in memory, and only dials out. With a nil author it makes a key.
func StartClient(genesis *protocol.Genesis, author *protocol.Author, peers []string) (*Node, error) {
	n := &Node{genesis: genesis, diskless: true, forgetful: author != nil}
	return n.start(func(ctx context.Context) (err error) {
		if author != nil {
			n.author = *author
		} else if n.author.Identity, err = keys.NewIdentity(rand.Reader); err != nil {
			return err
		}
		if err := n.restore(store.NewMemory()); err != nil {
			return err
		}
		return n.connect(ctx, "", Settings{Peers: peers})
	})
}

// Run is [Start] and [Node.Wait].
func Run(ctx context.Context, dir Dir, o Options) error {
	n, err := Start(dir, o)
	if err != nil {
		return err
	}
	return n.Wait(ctx)
}

// Wait closes the node once ctx ends, and returns early if the disk fails.
func (n *Node) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-n.ended:
	}
	return n.Close()
}

func (n *Node) start(prepare func(context.Context) error) (*Node, error) {
	n.enacting, n.hellos = semaphore.NewWeighted(1), rate.NewLimiter(hellosPerSecond, hellosPerSecond)
	n.meters = meter.New(n)
	var ctx context.Context
	ctx, n.stop = context.WithCancel(context.Background())
	if err := prepare(ctx); err != nil {
		return nil, errors.Join(err, n.release())
	}
	n.ended = make(chan struct{})
	go func() {
		defer close(n.ended)
		if err := n.loop.run(ctx); err != nil {
			n.err = fmt.Errorf("%w: %w", ErrDiskFailed, err)
		}
		n.err = errors.Join(n.err, n.release())
	}()
	return n, nil
}

// Close stops the node, and returns the failure that stopped it first, if any.
func (n *Node) Close() error {
	if n.diskless {
		n.handOver()
	}
	n.stop()
	<-n.ended
	return n.err
}

// handOver gives the replicas the client's last certificates, which a round carries, in case gossip lost them.
func (n *Node) handOver() {
	n.gossip.Hurry()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if status, err := n.Status(ctx); err == nil && status.Ready() == nil {
		_ = n.refresh(ctx, api.Quorum)
	}
}

func (n *Node) onClose(closer func() error) { n.closers = append(n.closers, closer) }

func (n *Node) release() (err error) {
	n.stop()
	for _, closer := range slices.Backward(n.closers) {
		err = errors.Join(err, closer())
	}
	return err
}

// open takes the directory, and restores the peer from it.
func (n *Node) open(dir Dir) error {
	release, err := dir.hold()
	if err != nil {
		return err
	}
	n.onClose(release)
	if n.author.Identity, err = keys.LoadIdentity(dir.path(identityFile)); err != nil {
		return err
	}
	switch n.key, err = keys.OpenStore(dir.path(replicaKeyFile)); {
	case err == nil:
		n.onClose(func() error { n.key.Close(); return nil })
	case errors.Is(err, fs.ErrNotExist):
		log.Infow("the directory has no replica key, so this node only observes")
	default:
		return err
	}
	database, err := store.Open(vfs.Default, dir.path(databaseDir))
	if err != nil {
		return err
	}
	database.OnSync = n.meters.Synced
	if err := n.restore(database); err != nil {
		return fmt.Errorf("%s: %w", dir.path(databaseDir), err)
	}
	return nil
}

func (n *Node) restore(database store.Database) error {
	n.views = query.NewViews(database)
	n.onClose(func() error { n.views.Close(); return database.Close() })
	options := protocol.Options{Genesis: n.genesis, Author: n.author, Disk: database, Objects: object.Folder{}, Random: rand.Reader}
	if n.key != nil {
		options.Key = n.key
	}
	peer, err := protocol.NewPeer(options)
	if err != nil {
		return err
	}
	if n.instances, err = oneshot.New(n.genesis, peer, database); err != nil {
		return err
	}
	n.proposers = map[chan oneshot.Result]protocol.Hash{}
	n.verifier, n.loop = protocol.NewVerifier(n.genesis), newLoop(peer, n)
	if n.faults != nil {
		return n.faults.Attach(options, peer)
	}
	return nil
}
