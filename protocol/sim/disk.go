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
	readable map[string][]byte
	durable  map[string][]byte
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
	if !d.owner.survives("before writing") {
		return errPowerLost
	}
	apply(d.readable, writes)
	d.unsynced = append(d.unsynced, writes)
	if !sync {
		return nil
	}
	if !d.owner.survives("between writing and syncing") {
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

// backup copies the disk as it is now.
func (d *disk) backup() *disk {
	return &disk{readable: maps.Clone(d.readable), durable: maps.Clone(d.readable)}
}
