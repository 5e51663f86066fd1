package store

import (
	"strings"
	"sync"

	"github.com/tidwall/btree"

	"github.com/rala-project/rala/protocol"
)

// Memory is a [Database] that lasts as long as the process. It keeps the values that it is given, and hands them out uncopied.
type Memory struct {
	mu       sync.Mutex
	tree     tree
	snapshot *tree // shared by the snapshots between two commits
}

type tree struct{ records *btree.Map[string, []byte] }

// NewMemory returns an empty database.
func NewMemory() *Memory { return &Memory{tree: tree{new(btree.Map[string, []byte])}} }

// Get returns nil for an absent key. Like Scan, it must be called from the goroutine that commits.
func (m *Memory) Get(key []byte) ([]byte, error) { return m.tree.Get(key) }

// Scan is that of [protocol.Reader].
func (m *Memory) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	return m.tree.Scan(prefix, from, visit)
}

// Commit writes atomically.
func (m *Memory) Commit(writes []protocol.Write, _ bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, w := range writes {
		m.tree.records.Set(string(w.Key), w.Value)
		m.snapshot = nil
	}
	return nil
}

// Snapshot returns the database as it is now.
func (m *Memory) Snapshot() Snapshot {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.snapshot == nil {
		m.snapshot = &tree{m.tree.records.Copy()}
	}
	return m.snapshot
}

// Close does nothing.
func (*Memory) Close() error { return nil }

func (t *tree) Get(key []byte) ([]byte, error) {
	value, _ := t.records.Get(string(key))
	return value, nil
}

func (t *tree) Scan(prefix, from []byte, visit func(key, value []byte) error) (err error) {
	t.records.Ascend(string(prefix)+string(from), func(key string, value []byte) bool {
		if !strings.HasPrefix(key, string(prefix)) {
			return false
		}
		err = visit([]byte(key), value)
		return err == nil
	})
	return err
}

func (*tree) Close() {}
