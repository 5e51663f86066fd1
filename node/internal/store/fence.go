package store

import (
	"errors"
	"io"
	"io/fs"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/internal/owner"
)

// fence is the file system as Pebble sees it. Pebble meets a failed write with a panic on one of its own goroutines,
// or with retries that never end. So it is never shown one. The fence records the first failure, and from then on
// pretends to write, while it changes nothing. The directory stays as a crash at that moment would have left it,
// and Pebble can be closed.
//
// So success from Pebble means nothing, until the caller has seen that there is no failure.
type fence struct {
	vfs.FS
	failure   *failure
	synced    *syncedLengths
	leftovers leftovers
}

// change runs an operation that changes the disk, unless one has failed.
func (f *fence) change(operation func() error) {
	if f.failure.err() == nil {
		f.failure.fail(operation())
	}
}

func (f *fence) create(path string, open func() (vfs.File, error)) (vfs.File, error) {
	var file vfs.File
	f.change(func() error {
		opened, err := descriptors.Open(open)
		if err != nil {
			return err
		}
		file = opened
		owner.Inherit(path)
		if strings.HasSuffix(path, tableSuffix) {
			f.leftovers.add(path)
		}
		// Pebble would mark a new manifest as current before its name outlasts a power cut.
		if isManifest(f.PathBase(path)) {
			if err := f.syncDir(f.PathDir(path)); err != nil {
				return err
			}
		}
		return f.synced.begin(f.PathBase(path))
	})
	if file == nil {
		file, _ = vfs.NewMem().Create("void", vfs.WriteCategoryUnspecified) // it cannot fail
	}
	return &fencedFile{File: file, fence: f, path: path}, nil
}

func (f *fence) syncDir(path string) error {
	dir, err := descriptors.Open(func() (vfs.File, error) { return f.FS.OpenDir(path) })
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (f *fence) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return f.create(path, func() (vfs.File, error) { return f.FS.Create(path, category) })
}

func (f *fence) ReuseForWrite(old, path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return f.create(path, func() (vfs.File, error) {
		file, err := f.FS.ReuseForWrite(old, path, category)
		if errors.Is(err, fs.ErrNotExist) {
			return f.FS.Create(path, category) // the old log held nothing of value
		}
		return file, err
	})
}

func (f *fence) Rename(old, path string) error {
	f.change(func() error { return f.FS.Rename(old, path) })
	return nil
}

func (f *fence) Remove(path string) error {
	f.change(func() error {
		if err := f.FS.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
	return nil
}

func (f *fence) Open(path string, options ...vfs.OpenOption) (vfs.File, error) {
	if err := f.failure.err(); err != nil {
		return nil, err // the file may be one that was only pretended
	}
	file, err := descriptors.Open(func() (vfs.File, error) { return f.FS.Open(path, options...) })
	if err != nil || !strings.HasSuffix(path, tableSuffix) {
		return file, err
	}
	if err := checkFooter(file, path); err != nil {
		_ = file.Close()
		return nil, f.failure.record(err)
	}
	return file, nil
}

func (f *fence) OpenDir(path string) (vfs.File, error) {
	dir, err := f.FS.OpenDir(path)
	if err != nil {
		return nil, err
	}
	return &fencedFile{File: dir, fence: f, path: path}, nil
}

func (f *fence) Lock(path string) (io.Closer, error) {
	defer owner.Inherit(path)
	return f.FS.Lock(path)
}

// fencedFile is a file that Pebble writes from its start to its end, on one goroutine at a time.
type fencedFile struct {
	vfs.File
	fence   *fence
	path    string
	written int64
}

func (f *fencedFile) Write(data []byte) (int, error) {
	f.fence.change(func() error {
		if isManifest(f.fence.PathBase(f.path)) {
			f.fence.leftovers.keep()
		}
		n, err := f.File.Write(data)
		f.written += int64(n)
		return f.named("write", err)
	})
	return len(data), nil
}

func (f *fencedFile) Sync() error     { return f.sync(f.File.Sync) }
func (f *fencedFile) SyncData() error { return f.sync(f.File.SyncData) }

func (f *fencedFile) sync(sync func() error) error {
	f.fence.change(func() error {
		if err := sync(); err != nil {
			return f.named("sync", err)
		}
		return f.fence.synced.advance(f.fence.PathBase(f.path), f.written)
	})
	return nil
}

func (f *fencedFile) SyncTo(length int64) (fullSync bool, _ error) {
	f.fence.change(func() (err error) {
		fullSync, err = f.File.SyncTo(length)
		return f.named("sync", err)
	})
	return fullSync, nil
}

func (f *fencedFile) Close() error {
	f.fence.synced.end(f.fence.PathBase(f.path))
	f.fence.failure.fail(f.named("close", f.File.Close()))
	return nil
}

// named adds the file's path to an error that lacks one.
func (f *fencedFile) named(operation string, err error) error {
	if _, hasPath := errors.AsType[*fs.PathError](err); err == nil || hasPath {
		return err
	}
	return &fs.PathError{Op: operation, Path: f.path, Err: err}
}
