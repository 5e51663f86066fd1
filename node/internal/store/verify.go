package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// freezeTries is how often a database must seem damaged before that is believed, and not put down to a race with its node.
const freezeTries = 5

// Copy is a database as it was at one moment, for checking. Its node may be running, and nothing is written.
type Copy struct {
	Reader
	db    *pebble.DB
	files *frozenDir
	dir   string
}

// ErrNoDatabase means that a directory has no database yet.
var ErrNoDatabase = pebble.ErrDBDoesNotExist

// OpenCopy fails if a file is missing, or if the manifest or a log is damaged. It verifies all their checksums.
func OpenCopy(fs vfs.FS, dir string) (c *Copy, err error) {
	for range freezeTries {
		c, err = openCopy(fs, dir)
		if err == nil {
			break
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open the database in %s: %w", dir, err)
	}
	return c, nil
}

func openCopy(fs vfs.FS, dir string) (*Copy, error) {
	files, err := freeze(fs, dir)
	if err != nil {
		return nil, err
	}
	failure := newFailure(func(error) {})
	options := newOptions(files, failure.fail)
	options.ReadOnly = true
	var db *pebble.DB
	_, _, err = inspect(files, dir)
	if err == nil {
		db, err = openPebble(dir, options)
	}
	if err != nil {
		files.release()
		return nil, err
	}
	return &Copy{Reader{db, failure}, db, files, dir}, nil
}

// CheckTables verifies the checksum of every block of every table, and names each table that is damaged.
func (c *Copy) CheckTables(ctx context.Context) error {
	tables, err := liveTables(c.db)
	for _, table := range tables {
		if ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		err = errors.Join(err, checkTable(c.files, c.files.PathJoin(c.dir, table.name)))
	}
	return err
}

// CheckNotedTable verifies only the table in which a node has met damage, if there is one. [Open] does the same.
func (c *Copy) CheckNotedTable() error { return checkNotedDamage(c.files, c.dir) }

// Close releases the files.
func (c *Copy) Close() {
	_ = c.db.Close() // it has nothing to write
	c.files.release()
}
