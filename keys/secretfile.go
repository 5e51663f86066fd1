package keys

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/internal/whole"
)

const (
	tempSuffix     = ".new"
	draftSuffix    = ".draft-"
	maxSecretBytes = 16 << 10
)

// readSecret reads into one buffer, so that the caller can erase the only copy.
func readSecret(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, maxSecretBytes)
	n, err := io.ReadFull(file, data)
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], err
}

// createSecret writes a new file and erases data. The file appears whole or not at all, and never replaces another.
func createSecret(path string, data []byte) error {
	defer clear(data)
	taken := &fs.PathError{Op: "create", Path: path, Err: syscall.EEXIST}
	if _, err := os.Lstat(path); err == nil {
		return taken
	}
	removeDrafts(path)
	draft := path + draftSuffix + rand.Text()
	defer os.Remove(draft)
	if err := writeSecret(draft, data); err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); ok {
			failed.Path = path
		}
		return err
	}
	err := os.Link(draft, path)
	if errors.Is(err, fs.ErrExist) {
		return taken
	} else if err != nil {
		err = os.Rename(draft, path) // some file systems have no links
	}
	if err != nil {
		return err
	}
	_ = os.Remove(draft) // before the sync, so that a power cut brings no second name back
	return whole.SyncDir(filepath.Dir(path))
}

// removeDrafts removes what a crash in createSecret left behind. It must not overwrite them: one may be a link to the key itself.
func removeDrafts(path string) {
	files, _ := os.ReadDir(filepath.Dir(path))
	for _, file := range files {
		if strings.HasPrefix(file.Name(), filepath.Base(path)+draftSuffix) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), file.Name()))
		}
	}
}

func writeSecret(path string, data []byte) error {
	file, err := descriptors.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(writeSynced(file, data), file.Close())
}

// replaceSecret swaps the file atomically, then overwrites the blocks of the
// old one. In the other order a crash would leave no key at all.
func replaceSecret(path string, data []byte) error {
	defer clear(data)
	old, err := descriptors.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer old.Close()
	if err := writeSecret(path+tempSuffix, data); err != nil {
		return err
	}
	owner.Inherit(path + tempSuffix)
	if err := os.Rename(path+tempSuffix, path); err != nil {
		return err
	}
	if err := whole.SyncDir(filepath.Dir(path)); err != nil {
		return err
	}
	return overwrite(old)
}

// shredTempFile removes what a crash in replaceSecret left behind.
func shredTempFile(path string) error {
	temp, err := os.OpenFile(path+tempSuffix, os.O_WRONLY, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case errors.Is(err, fs.ErrPermission):
		return os.Remove(path + tempSuffix) // root's process left it
	case err != nil:
		return err
	}
	return errors.Join(overwrite(temp), temp.Close(), os.Remove(temp.Name()))
}

func overwrite(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return writeSynced(file, make([]byte, min(info.Size(), maxSecretBytes)))
}

func writeSynced(file *os.File, data []byte) error {
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.Sync()
}
