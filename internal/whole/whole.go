// Package whole replaces files atomically: no reader, and no crash, finds half of one.
package whole

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/internal/owner"
)

// Write replaces the file at path by renaming a synced copy over it. Two writers must not share a path at the same time.
func Write(path string, data []byte) error {
	draft := path + ".new"
	_ = os.Remove(draft) // a killed process may have left one, and as another user
	temp, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	owner.Inherit(draft)
	_, err = temp.Write(data)
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		_ = os.Remove(draft)
		return err
	}
	if err := os.Rename(draft, path); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// SyncDir makes a directory's list of files outlast a power cut.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a directory
	}
	dir, err := descriptors.OpenFile(path, os.O_RDONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
