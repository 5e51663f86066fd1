package sim

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/rala-project/rala/protocol"
)

var (
	errPowerLost = errors.New("the power is lost")
	errDiskFull  = errors.New("the disk is full")
)

// disk loses a run of its latest unsynced commits in a crash.
type disk struct {
	readable map[string][]byte // with every commit
	durable  map[string][]byte // with the synced ones
	unsynced [][]protocol.Write
	full     bool
	owner    *process
}

func newDisk() *disk { return &disk{readable: map[string][]byte{}, durable: map[string][]byte{}} }

func (d *disk) Get(key []byte) ([]byte, error) { return d.readable[string(key)], nil }

func (d *disk) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	var keys []string
	for key := range d.readable {
		if strings.HasPrefix(key, string(prefix)) && key[len(prefix):] >= string(from) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	for _, key := range keys {
		if err := visit([]byte(key), d.readable[key]); err != nil {
			return err
		}
	}
	return nil
}

func (d *disk) Commit(writes []protocol.Write, sync bool) error {
	if d.full {
		return errDiskFull
	}
	d.owner.takeStep("before writing")
	if !d.owner.hasPower() {
		return errPowerLost
	}
	d.owner.world.noteWrites(d.owner, writes)
	apply(d.readable, writes)
	d.unsynced = append(d.unsynced, writes)
	if !sync {
		return nil
	}
	d.owner.takeStep("between writing and syncing")
	if !d.owner.hasPower() {
		return errPowerLost
	}
	d.keep(len(d.unsynced))
	return nil
}

func apply(to map[string][]byte, writes []protocol.Write) {
	for _, w := range writes {
		to[string(w.Key)] = w.Value
	}
}

// keep makes the first few unsynced commits durable, and forgets the rest.
func (d *disk) keep(commits int) {
	for _, writes := range d.unsynced[:commits] {
		apply(d.durable, writes)
	}
	d.unsynced = nil
}

func (d *disk) crash(keptCommits int) {
	d.keep(keptCommits)
	d.readable = maps.Clone(d.durable)
}

// synced is a read-only view of what a power cut would leave.
func (d *disk) synced() protocol.Disk { return readOnly{&disk{readable: d.durable}} }

type readOnly struct{ protocol.Reader }

func (readOnly) Commit([]protocol.Write, bool) error { return nil }

// backup copies the disk as it is now.
func (d *disk) backup() *disk {
	return &disk{readable: maps.Clone(d.readable), durable: maps.Clone(d.readable)}
}
