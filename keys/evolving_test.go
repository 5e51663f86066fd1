package keys

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"
)

// periods cross a boundary of every level, and reach the last one.
var periods = []uint32{0, 1, 2, 255, 256, 257, 65_535, 65_536, 131_073, 1 << 24, 1<<31 + 5, math.MaxUint32}

func seeded(n byte) *rand.ChaCha8 { return rand.NewChaCha8([32]byte{n}) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestEvolvingSignsInEveryPeriodThatItJumpsTo(t *testing.T) {
	key, other := must(NewEvolving(seeded(1))), must(NewEvolving(seeded(2)))
	message, leaves := []byte("statement"), map[PublicKey]bool{}
	for _, period := range periods {
		if err := key.Evolve(period); err != nil {
			t.Fatal(err)
		}
		chain := key.Chain()
		if chain.Period() != period || !chain.Verify(key.Public()) || !chain.Leaf().Verify(message, key.Sign(message)) {
			t.Errorf("period %d: a good signature is refused", period)
		}
		if chain.Verify(other.Public()) || chain.Leaf().Verify([]byte("another"), key.Sign(message)) {
			t.Errorf("period %d: a bad signature is accepted", period)
		}
		leaves[chain.Leaf()] = true
	}
	if len(leaves) != len(periods) {
		t.Errorf("%d periods have %d leaves", len(periods), len(leaves))
	}
	if key.Evolve(7) == nil {
		t.Error("the key went back")
	}
}

func TestAnyChangedByteVoidsAChain(t *testing.T) {
	key := must(NewEvolving(seeded(1)))
	if err := key.Evolve(0x01020304); err != nil {
		t.Fatal(err)
	}
	chain := key.Chain()
	data := chain.Bytes()
	if must(ParseChain(data)) != chain {
		t.Fatal("the chain changed on its way through bytes")
	}
	for i := range data {
		data[i] ^= 1 << (i % 8)
		if changed := must(ParseChain(data)); changed.Verify(key.Public()) {
			t.Errorf("byte %d is not checked", i)
		}
		data[i] ^= 1 << (i % 8)
	}
}

// ancestry lists every seed from which the leaf of period can be derived.
func ancestry(s seed, period uint32) []seed {
	seeds := []seed{s}
	for level := range levels {
		for height := treeDepth; height > 0; height-- {
			label := byte(leftChild)
			if turnsRight(leafIndex(period, level), height) {
				label = rightChild
			}
			s = s.derive(label)
			seeds = append(seeds, s)
		}
		if level < bottom {
			s = s.derive(lowerTree)
			seeds = append(seeds, s)
		}
	}
	return seeds
}

func TestKeyFileHoldsNoSeedOfAnEarlierPeriod(t *testing.T) {
	master := seed{42}
	key := must(NewEvolving(bytes.NewReader(master[:])))
	for i, period := range periods {
		if err := key.Evolve(period); err != nil {
			t.Fatal(err)
		}
		file := encodeKey(key, stageUsed)
		current := ancestry(master, period)
		if !bytes.Contains(file, current[len(current)-1][:]) {
			t.Fatalf("period %d: the search misses the current leaf, so it proves nothing", period)
		}
		forbidden := current[:len(current)-1]
		for _, earlier := range periods[:i] {
			forbidden = append(forbidden, ancestry(master, earlier)...)
			forbidden = append(forbidden, ancestry(master, period-1)...)
		}
		for _, s := range forbidden {
			if bytes.Contains(file, s[:]) {
				t.Fatalf("period %d: the file holds a seed that reaches the past", period)
			}
		}
	}
}

func TestVerifyFollowsZIP215(t *testing.T) {
	// The identity point, with y written as p+1: ZIP-215 accepts what strict RFC 8032 decoding refuses.
	key := PublicKey(append(append([]byte{0xee}, bytes.Repeat([]byte{0xff}, 30)...), 0x7f))
	var sig Signature
	copy(sig[:], key[:])
	if !key.Verify([]byte("Zcash"), sig) {
		t.Error("a non-canonical point is refused")
	}
	sig[63] = 0xff
	if key.Verify([]byte("Zcash"), sig) {
		t.Error("an unreduced scalar is accepted")
	}
}

func BenchmarkEvolveAcrossEveryLevel(b *testing.B) {
	for b.Loop() {
		b.StopTimer()
		key := must(NewEvolving(seeded(1)))
		b.StartTimer()
		if err := key.Evolve(math.MaxUint32); err != nil {
			b.Fatal(err)
		}
	}
}
