package trie

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Few distinct keys with long shared prefixes, so that random sets overlap.
func randomKey(r *rand.Rand) Key {
	return NewKey(byte(r.IntN(2)), uint64(r.IntN(4))<<(8*r.IntN(2)), Hash{0: byte(r.IntN(3)), 31: byte(r.IntN(2))})
}

func randomKeys(r *rand.Rand) []Key {
	keys := make([]Key, r.IntN(1<<r.IntN(8)))
	for i := range keys {
		keys[i] = randomKey(r)
	}
	return keys
}

func sorted(keys []Key, keep func(Key) bool) []Key {
	kept := slices.DeleteFunc(slices.Clone(keys), func(key Key) bool { return !keep(key) })
	slices.SortFunc(kept, Key.Compare)
	return slices.Compact(kept)
}

// naiveRoot follows the documented definition, bit by bit.
func naiveRoot(keys []Key, bit uint16) Hash {
	switch len(keys) {
	case 0:
		return Hash{}
	case 1:
		return leafHash(keys[0])
	}
	left := sorted(keys, func(key Key) bool { return !key.isSet(bit) })
	right := sorted(keys, func(key Key) bool { return key.isSet(bit) })
	if len(left) == 0 || len(right) == 0 {
		return naiveRoot(keys, bit+1)
	}
	return branchHash(bit, naiveRoot(left, bit+1), naiveRoot(right, bit+1))
}

func TestTrieAgreesWithSortedSlices(t *testing.T) {
	for seed := range uint64(400) {
		r := rand.New(rand.NewPCG(seed, 0))
		a, b, limit := randomKeys(r), randomKeys(r), randomKey(r)
		same := func(name string, got Trie, want []Key) {
			t.Helper()
			if !slices.Equal(got.Keys(), want) || got.Size() != uint64(len(want)) || got.Root() != naiveRoot(want, 0) {
				t.Fatalf("seed %d: %s is wrong", seed, name)
			}
		}
		all := func(Key) bool { return true }
		var inserted Trie
		for _, key := range a {
			inserted = inserted.Union(Of(key))
		}
		same("insertion", inserted, sorted(a, all))
		same("union", Of(a...).Union(Of(b...)), sorted(slices.Concat(a, b), all))
		onlyA := sorted(a, func(key Key) bool { return !slices.Contains(b, key) })
		same("minus", Of(a...).Minus(Of(b...)), onlyA)
		same("below", Of(a...).Below(limit), sorted(a, func(key Key) bool { return key.Compare(limit) < 0 }))
		if Of(b...).Covers(Of(a...)) != (len(onlyA) == 0) || !inserted.Covers(Of(a[:len(a)/2]...)) {
			t.Fatalf("seed %d: covers is wrong", seed)
		}
		if inserted.Has(limit) != slices.Contains(a, limit) {
			t.Fatalf("seed %d: has is wrong", seed)
		}
	}
}

func TestNoPathShowsAFalsehood(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		set, others := Of(randomKeys(r)...), randomKeys(r)
		key := randomKey(r)
		has, own := set.Has(key), set.Prove(key)
		if own.ShowsPresent(set.Root(), key) != has || own.ShowsAbsent(set.Root(), key) == has {
			t.Fatalf("seed %d: the key's own path is wrong", seed)
		}
		paths := []Path{{}, Of(others...).Prove(key), {Steps: []Step{{Bit: keyBits}}, Leaf: &key}}
		for _, other := range others {
			paths = append(paths, set.Prove(other))
		}
		for _, path := range paths {
			if has && path.ShowsAbsent(set.Root(), key) || !has && path.ShowsPresent(set.Root(), key) {
				t.Fatalf("seed %d: a borrowed path shows a falsehood", seed)
			}
		}
	}
}

func BenchmarkInsertAtTheRightEdge(b *testing.B) {
	var set Trie
	for b.Loop() {
		set = set.Union(Of(NewKey(1, set.Size(), set.Root())))
	}
}
