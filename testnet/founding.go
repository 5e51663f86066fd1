package testnet

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/gofrs/flock"

	"github.com/rala-project/rala/internal/owner"
)

// foundingFile exists, and is locked, while a devnet is being founded. Found unlocked, it marks what a killed founder left.
const foundingFile = "founding"

// foundersFile matches all else that a founder makes before the manifest.
var foundersFile = regexp.MustCompile(`^([rso]\d+|administrator\.key.*|genesis\.json.*|devnet\.json\.new)$`)

// beginFounding claims dir for a new devnet. It must be empty, or hold only what an unfinished founding left.
func beginFounding(dir string) (*flock.Flock, error) {
	marker := filepath.Join(dir, foundingFile)
	notEmpty := fmt.Errorf("%s is not empty, and holds no devnet", dir)
	if files, _ := os.ReadDir(dir); len(files) > 0 && !exists(marker) {
		return nil, notEmpty
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(marker)
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("another command is founding a devnet in %s", dir)
	}
	owner.Inherit(marker)
	files, err := os.ReadDir(dir)
	for _, file := range files {
		if file.Name() != foundingFile && !foundersFile.MatchString(file.Name()) {
			err = notEmpty
		}
	}
	for _, file := range files {
		if err == nil && file.Name() != foundingFile {
			err = os.RemoveAll(filepath.Join(dir, file.Name()))
		}
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
