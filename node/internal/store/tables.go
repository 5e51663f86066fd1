package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/internal/owner"
)

// damagedFile names a table in which a running node met damage. Without it a supervisor would restart
// the node, which would look healthy until it next read that block.
const damagedFile = "DAMAGED"

// damagedTable is the error for a table that Pebble finds corrupt.
type damagedTable struct {
	path  string
	cause error
}

func (d damagedTable) Error() string { return "the database is damaged: " + d.details() }

func (d damagedTable) details() string {
	if errors.Is(d.cause, fs.ErrNotExist) {
		return d.path + " is missing"
	}
	cause, _, _ := strings.Cut(d.cause.Error(), "\n")
	return d.path + ": " + cause
}

func (damagedTable) Is(kind error) bool { return kind == disk.ErrDamaged }

// atRecord adds to the error of a read which record the damage denies.
func atRecord(key []byte, err error) error {
	if table, ok := errors.AsType[damagedTable](err); ok && key != nil {
		return disk.Damaged("the database is damaged: record %.120q: %s", key, table.details())
	}
	return err
}

// checkTable verifies the checksum of every block of a table.
func checkTable(files vfs.FS, path string) error {
	file, err := files.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := checkFooter(file, path); err != nil {
		return err
	}
	return withTable(file, path, (*sstable.Reader).ValidateBlockChecksums)
}

// checkFooter tries a table before Pebble does. A footer has no checksum, and a wrong one can make Pebble
// panic on a goroutine of its own.
func checkFooter(file vfs.File, path string) error {
	return withTable(file, path, func(table *sstable.Reader) error {
		format, err := table.TableFormat()
		if err == nil && format < sstable.TableFormatPebblev5 { // Rala never wrote one, and newer footers have checksums
			return fmt.Errorf("its footer names the wrong format, %s", format)
		}
		return err
	})
}

var tableOptions = sync.OnceValue(func() sstable.ReaderOptions {
	options := newOptions(vfs.Default, func(error) {})
	options.EnsureDefaults()
	return options.MakeReaderOptions()
})

// withTable reads an open file as a table, and leaves it open. Any error but the system's own is damage.
func withTable(file vfs.File, path string, use func(*sstable.Reader) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if _, unreadable := errors.AsType[syscall.Errno](err); err != nil && !unreadable {
			err = damagedTable{path, err}
		}
	}()
	readable, err := sstable.NewSimpleReadable(heldFile{file})
	if err != nil {
		return err
	}
	table, err := sstable.NewReader(context.Background(), readable, tableOptions())
	if err != nil {
		return err
	}
	return errors.Join(use(table), table.Close())
}

// liveTable is a table that the manifest names.
type liveTable struct {
	name string
	size int64
}

func liveTables(db *pebble.DB) (tables []liveTable, err error) {
	levels, err := db.SSTables()
	for _, level := range levels {
		for _, table := range level {
			tables = append(tables, liveTable{table.BackingSSTNum.String() + tableSuffix, int64(table.Size)})
		}
	}
	return tables, err
}

// noteDamage writes damagedFile, if the disk still takes it.
func noteDamage(files vfs.FS, dir, table string) {
	path := files.PathJoin(dir, damagedFile)
	if note, err := files.Create(path, vfs.WriteCategoryUnspecified); err == nil {
		owner.Inherit(path)
		_, _ = note.Write([]byte(files.PathBase(table) + "\n"))
		_ = note.Close()
	}
}

// checkNotedDamage fails if the table that damagedFile names is still there, and still damaged.
func checkNotedDamage(files vfs.FS, dir string) error {
	note, _ := readFile(files, files.PathJoin(dir, damagedFile))
	name := files.PathBase(strings.TrimSpace(string(note)))
	if !strings.HasSuffix(name, tableSuffix) {
		return nil
	}
	if err := checkTable(files, files.PathJoin(dir, name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
