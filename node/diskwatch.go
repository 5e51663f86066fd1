package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/node/internal/store"
)

const diskCheckInterval = time.Second

// diskWatch stops a node whose disk has failed in a way that no write of the loop would show: in the background, in
// a read, or by the loss of a file. It also follows the free space.
type diskWatch struct {
	dir      Dir
	database *store.Store
	lock     fs.FileInfo // the file that the node holds the lock on
	hasKey   bool
	warned   bool // of low space
	space    atomic.Pointer[disk.Space]
}

// watchDisk runs a watch until the node stops. Its closer must run before the database's.
func (n *Node) watchDisk(dir Dir, database *store.Store) error {
	lock, err := os.Stat(dir.path(lockFile))
	if err != nil {
		return err
	}
	n.disk = &diskWatch{dir: dir, database: database, lock: lock, hasKey: n.key != nil}
	n.disk.measure()
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		n.disk.run(ctx)
		n.stop()
	}()
	n.onClose(func() error { cancel(); <-ended; return nil })
	return nil
}

// run returns when ctx ends, or the database has failed.
func (w *diskWatch) run(ctx context.Context) {
	ticker := time.NewTicker(diskCheckInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.database.Failed():
			return
		case <-ticker.C:
		}
		w.check()
		w.measure()
		descriptors.Refill()
	}
}

// check fails the database if a file has been lost.
func (w *diskWatch) check() {
	if cause := w.database.Fail(w.checkFiles()); cause == nil {
		_ = w.database.CheckFiles() // the database keeps the error
	}
}

// checkFiles looks for the lock and the keys. Without them in place, another process may be running as this node.
func (w *diskWatch) checkFiles() error {
	names := []string{".", lockFile, identityFile}
	if w.hasKey {
		names = append(names, replicaKeyFile)
	}
	for _, name := range names {
		info, err := os.Stat(w.dir.path(name))
		switch {
		case name == lockFile && (errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(info, w.lock)):
			return fmt.Errorf("%s was removed, replaced or unmounted, so another process could take the directory", w.dir.path(name))
		case errors.Is(err, fs.ErrNotExist):
			return disk.Damaged("%s is missing", w.dir.path(name))
		case err != nil:
			return err
		}
	}
	return nil
}

// measure logs a warning when the space becomes low.
func (w *diskWatch) measure() {
	now := disk.SpaceOf(string(w.dir))
	w.space.Store(&now)
	// Compactions take and give back space, so the warning comes again only after real room was made.
	roomy := disk.Space{Free: now.Free / 2, Size: now.Size}
	switch {
	case now.IsLow() && !w.warned:
		w.warned = true
		log.Warnw("the disk is filling up, and the node will stop if it is full; free some space", "dir", w.dir, "space", now.String())
	case !roomy.IsLow():
		w.warned = false
	}
}

// diskSpace is zero for a node that has no directory.
func (n *Node) diskSpace() disk.Space {
	if n.disk == nil {
		return disk.Space{}
	}
	return *n.disk.space.Load()
}

// stopError says why a node stopped. A failure of the disk makes much else fail, so it alone is told.
func (n *Node) stopError(loopErr, closeErr error) error {
	if n.disk != nil {
		loopErr = n.disk.database.Fail(loopErr)
	}
	if loopErr == nil {
		return closeErr
	}
	return fmt.Errorf("%w: %w", ErrDiskFailed, loopErr)
}
