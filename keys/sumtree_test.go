package keys

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func vectorTree(depth int) *sumTree {
	s := seed([]byte("test string of 32 byte of lenght")) //nolint:misspell // the vectors spell it so
	return newSumTree(&s, depth, 0)
}

func TestSumTreeHasCardanosPublicKeys(t *testing.T) {
	for depth, want := range map[int]string{
		1: "0501aa90b8fd43d67f23045050b8bf50fbfca0496932cfd65b6f8fc1b8b38234",
		6: "9b527f5907bd9ba20956d5b1db91d679b666b0c7e4c3a336eb6165ac58f99501",
	} {
		if got := vectorTree(depth).root().String(); got != want {
			t.Errorf("depth %d: %s, want %s", depth, got, want)
		}
	}
}

func signVectorMessage(tree *sumTree) []byte {
	sig := tree.leaf.sign(tree.leafKey(), []byte("test message"))
	return sig[:]
}

func TestSumTreeReproducesCardanosVectors(t *testing.T) {
	const dir = "../../shared/vectors/kes"
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("the vectors of input-output-hk/kes are not in %s", dir)
	}
	secret := func(tree *sumTree) []byte { return appendFields(nil, tree.fields()) }
	full := func(tree *sumTree) []byte {
		sig := signVectorMessage(tree)
		for _, b := range tree.path {
			sig = appendFields(sig, [][]byte{b.left[:], b.right[:]})
		}
		return sig
	}
	compact := func(tree *sumTree) []byte {
		sig := signVectorMessage(tree)
		for _, key := range append([]PublicKey{tree.leafKey()}, tree.siblings()...) {
			sig = append(sig, key[:]...)
		}
		return sig
	}
	for _, v := range []struct {
		file   string
		depth  int
		period uint32
		encode func(*sumTree) []byte
	}{
		{"key0.bin", 0, 0, secret},
		{"key1.bin", 1, 0, secret},
		{"key6.bin", 6, 0, secret},
		{"key6update1.bin", 6, 1, secret},
		{"key6update5.bin", 6, 5, secret},
		{"key6Sig.bin", 6, 0, full},
		{"key6Sig5.bin", 6, 5, full},
		{"compactkey6Sig.bin", 6, 0, compact},
		{"compactkey6Sig5.bin", 6, 5, compact},
	} {
		want, err := os.ReadFile(filepath.Join(dir, v.file))
		if err != nil {
			t.Fatal(err)
		}
		tree := vectorTree(v.depth)
		if v.period > 0 {
			tree.jump(v.period)
		}
		if got := v.encode(tree); !bytes.Equal(got, want) {
			t.Errorf("%s:\n got %x\nwant %x", v.file, got, want)
		}
	}
}

func TestEveryJumpEqualsSingleSteps(t *testing.T) {
	const depth = 5
	stepped, root := vectorTree(depth), vectorTree(depth).root()
	for to := uint32(1); to < 1<<depth; to++ {
		stepped.jump(to)
		if rootFromPath(stepped.leaf.leafKey(), to, stepped.siblings()) != root {
			t.Fatalf("leaf %d does not lead to the root", to)
		}
		for from := range to {
			jumped := vectorTree(depth)
			if from > 0 {
				jumped.jump(from)
			}
			jumped.jump(to)
			if !bytes.Equal(appendFields(nil, jumped.fields()), appendFields(nil, stepped.fields())) {
				t.Fatalf("the jump from %d to %d differs from stepping", from, to)
			}
		}
	}
}
