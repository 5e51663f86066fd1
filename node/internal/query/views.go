package query

import (
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
)

const (
	viewLifetime = time.Minute // since its last page
	maxKeptViews = 256         // each stops the database from dropping what it can see
)

// ErrClosed means that the node is stopping.
var ErrClosed = errors.New("the node is stopping")

// Views hands out snapshots of a store, and keeps those whose listings have another page.
type Views struct {
	store store.Database

	mu     sync.Mutex
	kept   []*view // the least recently used first
	closed bool
	open   sync.WaitGroup
}

type view struct {
	store.Snapshot
	name       string
	references int // the reads under way, and one more while it is kept
	expiry     *time.Timer
}

// NewViews reads from s until [Views.Close].
func NewViews(s store.Database) *Views { return &Views{store: s} }

// With calls read on the view of this name, or on a new one if the name is empty, and keeps the view if read says so.
func (vs *Views) With(name string, read func(disk protocol.Reader, name string) (keep bool, err error)) error {
	v, err := vs.acquire(name)
	if err != nil {
		return err
	}
	keep, err := read(v, v.name)
	vs.mu.Lock()
	defer vs.mu.Unlock()
	if keep && !vs.closed {
		vs.keep(v)
	}
	vs.release(v)
	return err
}

// acquire returns a view, which the caller must release.
func (vs *Views) acquire(name string) (*view, error) {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	if vs.closed {
		return nil, api.Fail(api.ErrNoQuorum, ErrClosed)
	}
	if name == "" {
		vs.open.Add(1)
		return &view{Snapshot: vs.store.Snapshot(), name: rand.Text(), references: 1}, nil
	}
	i := slices.IndexFunc(vs.kept, func(v *view) bool { return v.name == name })
	if i < 0 {
		return nil, api.Fail(api.ErrExpired, errors.New("the listing has expired, or is another node's; list again from the first page"))
	}
	vs.kept[i].references++
	return vs.kept[i], nil
}

// keep holds a view for another viewLifetime, and evicts the least recently used one if there are too many.
// Like forget and release, it needs vs.mu held.
func (vs *Views) keep(v *view) {
	v.references++
	vs.forget(v)
	if len(vs.kept) == maxKeptViews {
		vs.forget(vs.kept[0])
	}
	vs.kept = append(vs.kept, v)
	v.expiry = time.AfterFunc(viewLifetime, func() {
		vs.mu.Lock()
		defer vs.mu.Unlock()
		vs.forget(v)
	})
}

func (vs *Views) forget(v *view) {
	if i := slices.Index(vs.kept, v); i >= 0 {
		vs.kept = slices.Delete(vs.kept, i, i+1)
		v.expiry.Stop()
		vs.release(v)
	}
}

func (vs *Views) release(v *view) {
	v.references--
	if v.references == 0 {
		v.Close()
		vs.open.Done()
	}
}

// Close waits for the reads under way.
func (vs *Views) Close() {
	vs.mu.Lock()
	vs.closed = true
	for len(vs.kept) > 0 {
		vs.forget(vs.kept[0])
	}
	vs.mu.Unlock()
	vs.open.Wait()
}
