package keys

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func newStore(t *testing.T) (*Store, string) {
	path := filepath.Join(t.TempDir(), "replica.key")
	return must(CreateStore(path, seeded(1))), path
}

func TestStoreKeepsEachStageAcrossRestarts(t *testing.T) {
	store, path := newStore(t)
	if must(OpenStore(path)).Used() {
		t.Error("a new key is marked used")
	}
	if _, err := CreateStore(path, seeded(2)); err == nil {
		t.Error("an existing key was overwritten")
	}
	if err := store.Evolve(70_000); err != nil {
		t.Fatal(err)
	}
	reopened := must(OpenStore(path))
	if !reopened.Used() || reopened.Chain() != store.Chain() || reopened.Sign(nil) != store.Sign(nil) {
		t.Error("the evolved key did not come back")
	}
	if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 {
		t.Errorf("mode %o", mode)
	}
	if err := reopened.Destroy(); err != nil {
		t.Fatal(err)
	}
	gone := must(OpenStore(path))
	if !gone.Destroyed() || gone.Public() != store.Public() || gone.Evolve(70_001) == nil {
		t.Error("the destroyed key did not stay destroyed")
	}
	if size := must(os.Stat(path)).Size(); size != int64(keyFileSize-keySecretsSize) {
		t.Errorf("a destroyed key has %d bytes", size)
	}
}

func TestEvolvingOverwritesTheOldFile(t *testing.T) {
	store, path := newStore(t)
	old := must(os.Open(path))
	defer old.Close()
	if err := store.Evolve(1); err != nil {
		t.Fatal(err)
	}
	if left := must(io.ReadAll(old)); !bytes.Equal(left, make([]byte, keyFileSize)) {
		t.Error("the old file's blocks still hold the key")
	}
}

func TestStoreRecoversFromACrashWhileReplacing(t *testing.T) {
	_, path := newStore(t)
	if err := os.WriteFile(path+tempSuffix, []byte("half a key"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := must(OpenStore(path)).Evolve(1); err != nil {
		t.Fatal(err)
	}
	if files := must(os.ReadDir(filepath.Dir(path))); len(files) != 1 {
		t.Errorf("left behind: %v", files)
	}
}

func TestStoreNamesWhatIsWrongAndLeavesTheFile(t *testing.T) {
	_, path := newStore(t)
	good := must(os.ReadFile(path))
	with := func(offset int, b byte) []byte {
		data := bytes.Clone(good)
		data[offset] = b
		return data
	}
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"not a replica key", nil},
		{"damaged", good[:len(good)-1]},
		{"damaged", with(500, good[500]^1)},
		{"version 2", with(len(keyMagic), 2)},
	} {
		if err := os.WriteFile(path, c.data, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := OpenStore(path); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if !bytes.Equal(must(os.ReadFile(path)), c.data) {
			t.Error("a refused file was changed")
		}
	}
}

func TestIdentityComesBackFromItsFile(t *testing.T) {
	path, id := filepath.Join(t.TempDir(), "identity.key"), must(NewIdentity(seeded(1)))
	if err := id.Save(path); err != nil {
		t.Fatal(err)
	}
	if !id.Public().Verify([]byte("entry"), must(LoadIdentity(path)).Sign([]byte("entry"))) {
		t.Error("the loaded identity signs as another")
	}
}
