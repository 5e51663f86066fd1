package keys

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

const (
	tempSuffix     = ".new"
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

// createSecret writes a new file and erases data.
func createSecret(path string, data []byte) error {
	defer clear(data)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(writeSynced(file, data), file.Close()); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// replaceSecret swaps the file atomically, then overwrites the blocks of the
// old one. In the other order a crash would leave no key at all.
func replaceSecret(path string, data []byte) error {
	old, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer old.Close()
	if err := createSecret(path+tempSuffix, data); err != nil {
		return err
	}
	if err := os.Rename(path+tempSuffix, path); err != nil {
		return err
	}
	if err := syncDir(filepath.Dir(path)); err != nil {
		return err
	}
	return overwrite(old)
}

// shredTempFile removes what a crash in replaceSecret left behind.
func shredTempFile(path string) error {
	temp, err := os.OpenFile(path+tempSuffix, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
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

func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a directory
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
