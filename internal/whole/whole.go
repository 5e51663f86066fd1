// Package whole replaces files atomically: no reader, and no crash, finds half of one.
package whole

import (
	"errors"
	"os"
)

// Write replaces the file at path by renaming a synced copy over it. Two writers must not share a path at the same time.
func Write(path string, data []byte) error {
	temp, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = temp.Write(data)
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
