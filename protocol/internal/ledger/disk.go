package ledger

import (
	"fmt"
)

// Disk is an ordered key-value store. Commits are atomic, and a crash may lose
// only a run of the latest ones that no synced commit followed.
type Disk interface {
	Reader
	Commit(writes []Write, sync bool) error
}

// Reader is a peer's disk, or a snapshot of it.
type Reader interface {
	// Get returns nil for an absent key.
	Get(key []byte) ([]byte, error)
	// Scan visits the keys under a prefix in order, from prefix‖from on. The slices last for one call.
	Scan(prefix, from []byte, visit func(key, value []byte) error) error
}

// Write sets a key to a value, which is never empty.
type Write struct{ Key, Value []byte }

// stagedDisk gathers the writes of one flush into one commit. Its first error
// is final, so that no caller can overlook it.
type stagedDisk struct {
	disk     Disk
	writes   []Write
	indexOf  map[string]int // of each key in writes
	debt     *uint64        // counts the reads of history that had left memory, unless it is nil
	unsynced bool           // a commit has not been synced
	syncNext bool           // the next commit must be
	err      error
}

func (d *stagedDisk) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// get sees the staged writes too. It returns nil for an absent key, and when it fails.
func (d *stagedDisk) get(key []byte) []byte {
	if i, ok := d.indexOf[string(key)]; ok {
		return d.writes[i].Value
	}
	value, err := d.disk.Get(key)
	if err != nil {
		d.fail(fmt.Errorf("cannot read the database: %w", err))
	}
	return value
}

// Get is get for the code that can also read a snapshot. An error is kept in d.
func (d *stagedDisk) Get(key []byte) ([]byte, error) { return d.get(key), nil }

// getCharged is get for old history, whose reads count as debt.
func (d *stagedDisk) getCharged(key []byte) []byte {
	const bytesPerRead = 32 << 10 // a certificate's record grows with its diff
	value := d.get(key)
	if d.debt != nil {
		*d.debt += 1 + uint64(len(value)/bytesPerRead)
	}
	return value
}

func (d *stagedDisk) owesMoreThan(reads uint64) bool { return d.debt != nil && *d.debt > reads }

func (d *stagedDisk) set(key, value []byte) {
	if i, ok := d.indexOf[string(key)]; ok {
		d.writes[i].Value = value
		return
	}
	if d.indexOf == nil {
		d.indexOf = map[string]int{}
	}
	d.indexOf[string(key)] = len(d.writes)
	d.writes = append(d.writes, Write{key, value})
}

// maxReusedWrites keeps one huge commit from making the map costly to clear for ever.
const maxReusedWrites = 1 << 12

func (d *stagedDisk) commit(sync bool) error {
	sync = sync || d.syncNext
	if d.err != nil {
		return d.err
	}
	if len(d.writes) == 0 && !sync {
		return nil
	}
	if err := d.disk.Commit(d.writes, sync); err != nil {
		d.fail(fmt.Errorf("cannot write the database: %w", err))
	}
	clear(d.indexOf)
	if len(d.writes) > maxReusedWrites {
		d.indexOf = nil
	}
	d.writes = make([]Write, 0, min(len(d.writes), maxReusedWrites))
	d.unsynced, d.syncNext = !sync, false
	return d.err
}
