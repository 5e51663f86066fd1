// Package node runs a Rala peer: the state machine of package protocol on a libp2p host,
// with its state in Pebble and an HTTP API. Package client wraps one for use from Go.
//
// A [Node] owns its directory, its host and its database. It makes no decision of the protocol
// itself, so that the simulator tests the same rules. It keeps these invariants:
//
//   - One goroutine, the loop, owns the [protocol.Peer]. All others post work to it.
//   - A message is verified before it reaches the loop, on the goroutine that read it.
//   - A caller is answered only after the flush that stored what the answer says.
//   - Reads use snapshots of the database, so a slow reader never holds up the loop.
//   - Strangers, the peers that are neither members nor spares, have limits of their own, and cannot crowd the members out.
//   - A failure of the disk stops the node.
package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	logging "github.com/ipfs/go-log/v2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/rala-project/rala/gossip"
	"github.com/rala-project/rala/internal/link"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/certificate"
	"github.com/rala-project/rala/node/internal/feed"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/node/internal/metrics"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/node/internal/readers"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/oneshot"
)

var log = logging.Logger("rala/node")

// ErrDiskFailed means that a running node stopped because it could not read or write its state.
var ErrDiskFailed = errors.New("the node has stopped")

// Faults lets a devnet make a node misbehave. A node ignores it under any other genesis.
//
// Deprecated: This is exported only for package testnet. Use its devnets to run lying nodes.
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
	genesis  *protocol.Genesis
	author   protocol.Author
	key      *keys.Store // the replica key; nil on a node that only observes
	verifier *protocol.Verifier
	faults   Faults     // nil outside a devnet
	disk     *diskWatch // nil if diskless
	diskless bool
	// keyOutlivesState is set for a diskless client with the caller's key. After a restart it would not know what it had signed.
	keyOutlivesState bool
	names            atomic.Pointer[map[protocol.ReplicaID]string] // as of the last flush

	host         *mesh.Mesh
	roundLinks   *link.Links // streams for proposals and replies
	oneShotLinks *link.Links
	gossip       *gossip.Gossip
	readers      readers.List // whom gossip may reach, where readers are listed
	loop         *loop.Loop

	// Only the loop touches these.
	oneShot        *oneshot.Machine
	oneShotWaiters map[chan oneshot.Result]protocol.Hash // each waiting caller, and the ID of its instance
	lastStatus     protocol.Status                       // as of the last tick
	activity       *activity
	loggedDenial   string // why this node may not read, as last logged
	checkups       checkups
	copies         copyGuard

	changeLock   *semaphore.Weighted // allows one change of the members at a time
	recheck      *loop.Recheck       // the read before a write is denied
	helloLimiter *rate.Limiter       // shared by all strangers

	metrics     *metrics.Metrics
	certificate *certificate.Renewable // nil without TLS
	views       *query.Views
	feed        *feed.Feed

	stop    context.CancelFunc
	closers []func() error // run in reverse order
	ended   chan struct{}  // closed once the loop and the closers are done
	err     error          // why it stopped; read it only after ended
}

var _ api.Service = (*Node)(nil)

// Options changes how a node in a directory runs. Each field may be nil.
type Options struct {
	Override func(*Settings) // edits the settings after they are read from the directory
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
		if err := n.openDirectory(dir); err != nil {
			return err
		}
		if err := n.startHost(ctx, dir, settings); err != nil {
			return err
		}
		process, err := n.serveAPI(ctx, dir, settings)
		if err == nil && settings.Pprof != "" {
			process.Pprof, err = n.serveProfiles(ctx, settings.Pprof)
			log.Infow("profiling", "url", process.Pprof+"/debug/pprof/profile")
		}
		if err != nil {
			return err
		}
		log.Infow("running", "network", protocol.Short(genesis.Network()), "peer", n.host.ID(), "listen", n.host.Addrs(), "api", process.API)
		if n.certificate != nil {
			defer n.followCertificate(ctx, dir, process) // after the first process file, which it rewrites
		}
		return dir.writeProcessFile(process)
	})
}

// StartClient runs a peer that keeps its state in memory, and only dials out. With a nil author it makes a key.
//
// Deprecated: This is exported only for package client. Use its Dial.
func StartClient(genesis *protocol.Genesis, author *protocol.Author, peers []string) (*Node, error) {
	n := &Node{genesis: genesis, diskless: true, keyOutlivesState: author != nil}
	return n.start(func(ctx context.Context) (err error) {
		if author != nil {
			n.author = *author
		} else {
			n.author.Identity, err = keys.NewIdentity(rand.Reader)
		}
		if err != nil {
			return err
		}
		if err := n.restorePeer(store.NewMemory()); err != nil {
			return err
		}
		return n.startHost(ctx, "", Settings{Peers: peers})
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

// start calls prepare and then starts the loop. If prepare fails, all that it opened is closed.
func (n *Node) start(prepare func(context.Context) error) (*Node, error) {
	n.changeLock, n.helloLimiter = semaphore.NewWeighted(1), rate.NewLimiter(hellosPerSecond, hellosPerSecond)
	n.recheck = n.newRecheck()
	n.feed = feed.New(n.genesis, n.readSnapshot, n.nameOf)
	n.metrics, n.activity = metrics.New(n), newActivity()
	var ctx context.Context
	ctx, n.stop = context.WithCancel(context.Background())
	n.checkups = checkups{ctx: ctx, peers: map[protocol.PeerKey]*checkup{}}
	if err := prepare(ctx); err != nil {
		// A failure of the disk cancels ctx, and the step that was under way then knows nothing of the cause.
		if n.disk != nil {
			err = cmp.Or(n.disk.database.Fail(nil), err)
		}
		_ = n.runClosers() // they can only fail for the same cause
		return nil, err
	}
	n.publishNames()
	n.ended = make(chan struct{})
	go n.feed.Run(ctx, n.Status)
	go func() {
		defer close(n.ended)
		err := n.loop.Run(ctx)
		n.err = n.stopError(err, n.runClosers())
	}()
	return n, nil
}

// Close stops the node, and returns the failure that stopped it first, if any.
func (n *Node) Close() error {
	if n.diskless {
		n.sendLastCertificates()
	}
	n.stop()
	<-n.ended
	return n.err
}

// sendLastCertificates makes one more read before a diskless client exits. The read's proposal
// carries the client's newest certificates to the replicas, in case gossip lost them.
func (n *Node) sendLastCertificates() {
	n.gossip.Hurry()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if status, err := n.Status(ctx); err == nil && status.Reachable >= status.Quorum {
		_ = n.readBarrier(ctx, api.Quorum)
	}
}

func (n *Node) onClose(closer func() error) { n.closers = append(n.closers, closer) }

func (n *Node) runClosers() (err error) {
	n.stop()
	for _, closer := range slices.Backward(n.closers) {
		err = errors.Join(err, closer())
	}
	return err
}
