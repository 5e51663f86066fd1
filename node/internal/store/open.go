package store

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/owner"
)

// Open opens or creates the database in dir, and refuses one that has lost a synced commit. A database that is gone
// altogether looks like a new one here. Package protocol notices that, since it knows whether the replica key has been used.
func Open(fs vfs.FS, dir string) (*Store, error) {
	s := &Store{dir: dir}
	if err := s.open(fs); err != nil {
		return nil, fmt.Errorf("cannot open the database in %s: %w", dir, err)
	}
	return s, nil
}

func (s *Store) open(fs vfs.FS) error {
	lengths, err := prepare(fs, s.dir)
	if err != nil {
		return err
	}
	timed, stalls := logStalls(fs)
	s.stalls = stalls
	s.failure = newFailure(func(cause error) {
		if table, ok := errors.AsType[damagedTable](cause); ok {
			noteDamage(fs, s.dir, table.path)
		}
	})
	s.fence = &fence{FS: timed, failure: s.failure, synced: &syncedLengths{fs: fs, path: fs.PathJoin(s.dir, syncedFile), lengths: lengths}}
	s.db, err = openPebble(s.dir, newOptions(s.fence, s.failure.fail))
	s.from = s.db
	if err := cmp.Or(s.failure.err(), err); err != nil {
		_ = s.release() // err is the cause
		return err
	}
	return nil
}

// prepare makes the directory, checks it, and removes what would stop Pebble for no reason.
func prepare(fs vfs.FS, dir string) ([]syncedLength, error) {
	if err := fs.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	owner.Inherit(dir)
	lengths, badOptions, err := inspect(fs, dir)
	if err == nil {
		err = checkNotedDamage(fs, dir)
	}
	if err != nil {
		return nil, err
	}
	_ = fs.Remove(fs.PathJoin(dir, damagedFile))
	if badOptions != "" {
		nodeLog.Warnw("a file is damaged, and is written anew, since it holds no data", "file", badOptions)
		err = fs.Remove(badOptions)
	}
	return lengths, err
}
