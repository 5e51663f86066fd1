package node

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/oneshot"
)

// openDirectory locks the directory, loads the keys and restores the peer from it.
func (n *Node) openDirectory(dir Dir) error {
	// This comes before any write, so that a user who may not run the node leaves nothing behind.
	identity, err := dir.loadIdentity()
	if err != nil {
		return err
	}
	n.author.Identity = identity
	release, err := dir.lock()
	if err != nil {
		return err
	}
	n.onClose(release)
	descriptors.Refill()
	n.key, err = keys.OpenStore(dir.path(replicaKeyFile))
	switch {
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
	database.OnSync = n.metrics.Synced
	if err := n.restorePeer(database); err != nil {
		// A failure of the disk comes first, because it is the cause of any other.
		return database.Fail(fmt.Errorf("%s: %w", dir.path(databaseDir), err))
	}
	if n.key != nil {
		self := protocol.Card{ReplicaKey: n.key.Public(), PeerKey: identity.Public()}
		if err := dir.checkIdentity(self, maps.Values(n.loop.Peer().Status().Cards)); err != nil {
			return err
		}
	}
	return n.watchDisk(dir, database)
}

// restorePeer builds the state machines from the database, and takes charge of closing it.
func (n *Node) restorePeer(database store.Database) error {
	n.views = query.NewViews(database)
	n.onClose(func() error { n.views.Close(); return database.Close() })
	options := protocol.Options{Genesis: n.genesis, Author: n.author, Disk: database, Objects: object.Folder{}, Random: rand.Reader}
	if n.key != nil {
		options.Key = watchedKey{n.key, &n.copies.hasSigned}
	}
	peer, err := protocol.NewPeer(options)
	if err != nil {
		return err
	}
	core.SetClock(peer, func() int64 { return time.Now().UnixMilli() })
	n.oneShot, err = oneshot.New(n.genesis, peer, database)
	if err != nil {
		return err
	}
	n.oneShotWaiters = map[chan oneshot.Result]protocol.Hash{}
	n.verifier = protocol.NewVerifier(n.genesis)
	n.loop = loop.New(peer, loop.Hooks{Tick: n.tick, BeforeFlush: n.flushOneShot, Send: n.send, Report: n.report})
	n.startCopyGuard()
	if n.faults != nil {
		return n.faults.Attach(options, peer)
	}
	return nil
}
