package keys

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/rala-project/rala/internal/whole"
)

// Store is a replica's forward-secure key, kept in a file of its own. Every
// method that changes the key returns only when the file has changed for good.
// After an error the store must not sign.
type Store struct {
	path  string
	key   *Evolving
	stage stage
}

// CreateStore writes a new key to path, which must not exist.
func CreateStore(path string, random io.Reader) (*Store, error) {
	key, err := NewEvolving(random)
	if err != nil {
		return nil, err
	}
	if err := createSecret(path, encodeKey(key, stageUnused)); err != nil {
		return nil, fmt.Errorf("cannot create the replica key: %w", err)
	}
	return &Store{path: path, key: key}, nil
}

func readKey(path string) (*Evolving, stage, error) {
	data, err := readSecret(path)
	if err != nil {
		return nil, 0, fmt.Errorf("cannot read the replica key: %w", err)
	}
	defer clear(data)
	key, stage, err := decodeKey(data)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return key, stage, err
}

// OpenStore reads the key at path.
func OpenStore(path string) (*Store, error) {
	key, stage, err := readKey(path)
	if err != nil {
		return nil, err
	}
	removeDrafts(path)
	if err := shredTempFile(path); err != nil {
		return nil, err
	}
	// The last process may have died between its rename and its sync.
	if err := whole.SyncDir(filepath.Dir(path)); err != nil {
		return nil, err
	}
	return &Store{path: path, key: key, stage: stage}, nil
}

// Info is the public part of a key file.
type Info struct {
	Public    PublicKey
	Period    uint32
	Destroyed bool
}

// Inspect reads a key file and changes nothing, so its node may be running.
func Inspect(path string) (Info, error) {
	key, stage, err := readKey(path)
	if err != nil {
		return Info{}, err
	}
	defer key.Destroy()
	return Info{key.Public(), key.Period(), stage == stageDestroyed}, nil
}

// Public returns the key that verifies the chains of every period.
func (s *Store) Public() PublicKey { return s.key.Public() }

// Period returns the only period for which the key signs now.
func (s *Store) Period() uint32 { return s.key.Period() }

// Used reports whether [Store.Evolve] was ever called, so that the key may have signed.
func (s *Store) Used() bool { return s.stage != stageUnused }

// Destroyed reports whether the key has lost all its secrets.
func (s *Store) Destroyed() bool { return s.stage == stageDestroyed }

// Leaf is [Evolving.Leaf].
func (s *Store) Leaf() PublicKey { return s.key.Leaf() }

// Chain is [Evolving.Chain].
func (s *Store) Chain() Chain { return s.key.Chain() }

// Sign is [Evolving.Sign].
func (s *Store) Sign(message []byte) Signature { return s.key.Sign(message) }

// Evolve moves the key to period, which may be the current one, and marks it used.
func (s *Store) Evolve(period uint32) error {
	if err := s.key.Evolve(period); err != nil {
		return err
	}
	return s.save(stageUsed)
}

// Destroy erases every secret. The public key stays, so the replica keeps its ID.
func (s *Store) Destroy() error {
	s.key.Destroy()
	return s.save(stageDestroyed)
}

// Close erases the copy in memory and leaves the file.
func (s *Store) Close() { s.key.Destroy() }

func (s *Store) save(next stage) error {
	s.stage = next
	if err := replaceSecret(s.path, encodeKey(s.key, next)); err != nil {
		return fmt.Errorf("cannot write the replica key: %w", err)
	}
	return nil
}
