package store

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// frozenDir is a database's directory as it was at one moment, while its node may go on. The tables never change,
// and are held open. The other files are small, and are copied to memory. Nothing reaches the real directory.
type frozenDir struct {
	vfs.FS
	tables map[string]vfs.File // by path
}

// freeze may race with the node, and then gives a directory that seems damaged. Another try tells the two apart.
func freeze(from vfs.FS, dir string) (*frozenDir, error) {
	frozen := &frozenDir{FS: vfs.NewMem(), tables: map[string]vfs.File{}}
	if err := frozen.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// Taken first, the synced lengths can only say too little.
	_ = frozen.take(from, from.PathJoin(dir, syncedFile))
	names, err := from.List(dir)
	if err != nil {
		return nil, err
	}
	// The logs sort before the manifest, so a log that has gone is one that the manifest no longer needs.
	slices.Sort(names)
	for _, name := range names {
		isNeeded := isLog(name) || isManifest(name) || strings.HasSuffix(name, tableSuffix) || strings.HasPrefix(name, "marker.")
		if !isNeeded && name != damagedFile {
			continue
		}
		if err := frozen.take(from, from.PathJoin(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			frozen.release()
			return nil, err
		}
	}
	return frozen, nil
}

func (f *frozenDir) take(from vfs.FS, path string) (err error) {
	var content []byte
	switch name := from.PathBase(path); {
	case strings.HasSuffix(name, tableSuffix):
		var table vfs.File
		table, err = from.Open(path)
		if err == nil {
			f.tables[path] = table
		}
	case !strings.HasPrefix(name, "marker."): // a marker is only its name
		content, err = readFile(from, path)
	}
	if err != nil {
		return err
	}
	file, err := f.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}

func (f *frozenDir) Open(path string, options ...vfs.OpenOption) (vfs.File, error) {
	if table, ok := f.tables[path]; ok {
		return heldFile{table}, nil
	}
	return f.FS.Open(path, options...)
}

func (f *frozenDir) Stat(path string) (vfs.FileInfo, error) {
	if table, ok := f.tables[path]; ok {
		return table.Stat()
	}
	return f.FS.Stat(path)
}

func (f *frozenDir) release() {
	for _, table := range f.tables {
		_ = table.Close() // it was only read
	}
}

// heldFile is a file on loan, which only its owner closes.
type heldFile struct{ vfs.File }

func (heldFile) Close() error { return nil }
