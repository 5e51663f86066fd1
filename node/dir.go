package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/internal/whole"
	"github.com/rala-project/rala/protocol"
)

// Dir is a node's directory.
type Dir string

// The files in a node's directory.
const (
	genesisFile     = "genesis.json"
	settingsFile    = "rala.toml"
	identityFile    = "identity.key"
	replicaKeyFile  = "replica.key"
	addressBookFile = "peers.json"
	databaseDir     = "db"
	lockFile        = "lock"
	processFile     = "process.json"
)

// ErrInUse means that another process holds a directory or a port.
var ErrInUse = errors.New("in use")

func (d Dir) path(name string) string { return filepath.Join(string(d), name) }

// has is true unless the file is known to be absent.
func (d Dir) has(name string) bool {
	_, err := os.Stat(d.path(name))
	return !errors.Is(err, fs.ErrNotExist)
}

// resolve interprets a relative path in the settings as relative to the directory.
func (d Dir) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return d.path(path)
}

// GenesisPath returns where the directory keeps its genesis.
func (d Dir) GenesisPath() string { return d.path(genesisFile) }

// SetGenesis ties the directory to a network.
func (d Dir) SetGenesis(g *protocol.Genesis) error { return whole.Write(d.GenesisPath(), g.JSON()) }

// Genesis reads the directory's genesis.
func (d Dir) Genesis() (*protocol.Genesis, error) {
	data, err := os.ReadFile(d.GenesisPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s, so it has joined no network", d, genesisFile)
	} else if err != nil {
		return nil, err
	}
	g, err := protocol.ParseGenesis(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.GenesisPath(), err)
	}
	return g, nil
}

// Process is the node that holds a directory.
type Process struct {
	PID   int    `json:"pid"`
	API   string `json:"api"` // empty while it starts
	Pprof string `json:"pprof,omitempty"`

	// The API's credentials, for callers on this machine. They may differ from rala.toml, which flags can override.
	Token       string `json:"token,omitempty"`
	Certificate []byte `json:"certificate,omitempty"`
}

// Process finds the running node. It trusts the lock and not the recorded
// process ID, which may be another program's by now.
func (d Dir) Process() (process Process, running bool) {
	probe := flock.New(d.path(lockFile), flock.SetFlag(os.O_RDONLY))
	free, err := probe.TryRLock()
	_ = probe.Close()
	if free || err != nil {
		return Process{}, false
	}
	if data, err := os.ReadFile(d.path(processFile)); err == nil {
		_ = json.Unmarshal(data, &process)
	}
	return process, true
}

// lock keeps other processes out of the directory, until this one exits or calls release.
func (d Dir) lock() (release func() error, err error) {
	lock := flock.New(d.path(lockFile))
	if _, running := d.Process(); !running {
		_ = os.Remove(d.path(processFile)) // left behind by a node that was killed
	}
	// Dir.Process in another process holds the lock for an instant, so try for a while.
	ctx, cancel := context.WithTimeout(context.Background(), 500*time.Millisecond)
	defer cancel()
	if _, err := lock.TryLockContext(ctx, 5*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		holder, _ := d.Process()
		return nil, fmt.Errorf("the directory %s is %w by process %d", d, ErrInUse, holder.PID)
	} else if err != nil {
		return nil, err
	}
	owner.Inherit(d.path(lockFile))
	release = func() error {
		_ = os.Remove(d.path(processFile)) // once the lock is free, nobody believes it
		return lock.Close()
	}
	if err := d.writeProcessFile(Process{}); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return release, nil
}

// writeProcessFile tells other programs on this machine how to reach the node.
func (d Dir) writeProcessFile(process Process) error {
	process.PID = os.Getpid()
	data, err := json.Marshal(process)
	if err != nil {
		return err
	}
	return whole.Write(d.path(processFile), data)
}
