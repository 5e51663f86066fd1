package protocol

import (
	"encoding/binary"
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

// The first byte of a key says what it holds.
const (
	recordFormat      = 'f' // → version, network ID
	recordOwner       = 'o' // → the replica whose value this is
	recordRefusal     = 'r' // replica → why it signs no more
	recordGrant       = 'g' // → the owner's grant to write
	recordEntry       = 'e' // trie key → the body's length, header, first chunk; with a number → that chunk
	recordValue       = 'v' // size → root, the keys that the joined value gained
	recordCertificate = 'c' // order of learning → decision
	recordIndex       = 'i' // root of a certified value → that order, and its tag if it is on the shelf
	recordBranch      = 't' // the shelf of tries: height, hash → the tags of the two children
	recordLandmark    = 'l' // → the joined value and the history as of a recent commit
	recordChain       = 'k' // replica, leaf, period → key chain
	recordProof       = 'p' // replica → proof
	recordHead        = 'h' // → the learnt value's size and root, the journal's end
	recordJournal     = 'j' // position → digest, what happened

	// EntrySpace starts the keys of entries, which never change and arrive nearly in order.
	EntrySpace = recordEntry
	// ObjectSpace starts every key that a [Folder] writes.
	ObjectSpace = 'x'
	// OneShotSpace starts every key of package oneshot.
	OneShotSpace = 'y'
)

func record(kind byte, parts ...[]byte) []byte {
	size := 1
	for _, part := range parts {
		size += len(part)
	}
	key := append(make([]byte, 0, size), kind)
	for _, part := range parts {
		key = append(key, part...)
	}
	return key
}

func numbered(kind byte, n uint64) []byte { return binary.BigEndian.AppendUint64([]byte{kind}, n) }

// stagedDisk gathers the writes of one flush into one commit. Its first error
// is final, so that no caller can overlook it.
type stagedDisk struct {
	Disk
	writes   []Write
	places   map[string]int
	debt     *uint64 // counts the reads of history that had left memory, unless it is nil
	unsynced bool
	syncSoon bool // at the next commit
	err      error
}

func (d *stagedDisk) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *stagedDisk) get(key []byte) []byte {
	if place, ok := d.places[string(key)]; ok {
		return d.writes[place].Value
	}
	value, err := d.Get(key)
	if err != nil {
		d.fail(fmt.Errorf("cannot read the database: %w", err))
	}
	return value
}

func (d *stagedDisk) recall(key []byte) []byte {
	if d.debt != nil {
		*d.debt++
	}
	return d.get(key)
}

func (d *stagedDisk) set(key, value []byte) {
	if place, ok := d.places[string(key)]; ok {
		d.writes[place].Value = value
		return
	}
	if d.places == nil {
		d.places = map[string]int{}
	}
	d.places[string(key)] = len(d.writes)
	d.writes = append(d.writes, Write{key, value})
}

// maxReusedWrites keeps one huge commit from making the map costly to clear for ever.
const maxReusedWrites = 1 << 12

func (d *stagedDisk) commit(sync bool) error {
	sync = sync || d.syncSoon
	if d.err != nil || len(d.writes) == 0 && !sync {
		return d.err
	}
	if err := d.Commit(d.writes, sync); err != nil {
		d.fail(fmt.Errorf("cannot write the database: %w", err))
	}
	if clear(d.places); len(d.writes) > maxReusedWrites {
		d.places = nil
	}
	d.writes, d.unsynced, d.syncSoon = make([]Write, 0, min(len(d.writes), maxReusedWrites)), !sync, false
	return d.err
}
