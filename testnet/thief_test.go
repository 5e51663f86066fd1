package testnet

import (
	"bytes"
	"crypto/ed25519"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/crypto/blake2b"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/keys"
)

// pastKeys takes, from the chain of period 0, the keys that could sign for
// periods 0 and 1: the three that vouch for lower trees, and the two leaves.
func pastKeys(chain keys.Chain) [][]byte {
	const key, vouch, link = 32, 64, 64 + 9*32
	data := chain.Bytes()[4:]
	return [][]byte{data[vouch:][:key], data[link+vouch:][:key], data[2*link+vouch:][:key], data[3*link:][:key], data[3*link+key:][:key]}
}

// loot tries every 32 bytes of a file as a seed at every height of a tree, and returns those that lead to a wanted key.
func loot(file []byte, wanted [][]byte) (seeds [][]byte) {
	for offset := range len(file) - 31 {
		seed := [32]byte(file[offset:])
		for range 9 {
			public := ed25519.NewKeyFromSeed(seed[:])[32:]
			if slices.ContainsFunc(wanted, func(key []byte) bool { return bytes.Equal(key, public) }) {
				seeds = append(seeds, file[offset:][:32])
			}
			seed = blake2b.Sum256(append([]byte{1}, seed[:]...))
		}
	}
	return seeds
}

func TestAThiefFindsNoKeyOfAnEarlierPeriod(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes 60,000 keys")
	}
	r := up(t, 3, 1)
	path := r.path("r1/replica.key")
	before := must(os.ReadFile(path))
	copied := filepath.Join(t.TempDir(), "copy.key")
	must(0, os.WriteFile(copied, before, 0o600))
	wanted := pastKeys(must(keys.OpenStore(copied)).Chain())
	oldSeeds := loot(before, wanted)
	if len(oldSeeds) != 2 {
		t.Fatalf("before the reconfiguration the thief finds %d seeds, and not the two leaves'", len(oldSeeds))
	}

	r.misbehave("r2", liar.Forge)
	r.startTraffic("r1")
	r.awaitMembers([]string{"r1", "r3", "s1"}, "r2")
	must(0, r.Kill("r1"))
	if seeds := loot(must(os.ReadFile(path)), wanted); len(seeds) > 0 {
		t.Errorf("the key file still holds %d seeds of earlier periods", len(seeds))
	}
	must(0, filepath.WalkDir(r.path("r1"), func(path string, file fs.DirEntry, err error) error {
		if err == nil && !file.IsDir() {
			if data := must(os.ReadFile(path)); bytes.Contains(data, oldSeeds[0]) || bytes.Contains(data, oldSeeds[1]) {
				t.Errorf("%s holds an old seed", path)
			}
		}
		return err
	}))
}
