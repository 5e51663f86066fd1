package store

import (
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// leftovers lists the tables that were begun since the manifest was last written to, so that it cannot name them.
// Pebble removes such tables only after a start that succeeds. Until then, a node that is restarted over
// and over on a full disk would fill whatever space its operator frees. It is safe for concurrent use.
type leftovers struct {
	mu    sync.Mutex
	paths []string
}

func (l *leftovers) add(path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.paths = append(l.paths, path)
}

// keep must be called before each write to the manifest.
func (l *leftovers) keep() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.paths = nil
}

// remove must be called only once Pebble is closed.
func (l *leftovers) remove(fs vfs.FS) {
	for _, path := range l.paths {
		_ = fs.Remove(path) // if the disk refuses, the next good start removes it
	}
}
