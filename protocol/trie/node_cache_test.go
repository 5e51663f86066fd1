package trie

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol/internal/layout"
)

type mapStore struct {
	branches map[string][]byte
	loads    int
	err      error
}

func newMapStore() *mapStore { return &mapStore{branches: map[string][]byte{}} }

func (s *mapStore) Load(name []byte) []byte  { s.loads++; return s.branches[string(name)] }
func (s *mapStore) Save(name, branch []byte) { s.branches[string(name)] = branch }
func (s *mapStore) Fail(err error)           { s.err = err }

// reopened returns t as another process would find it.
func (s *mapStore) reopened(t Trie) Trie {
	return NewShelf(s).Take(layout.NewReader(NewShelf(s).Put(nil, Of(t.Keys()...))))
}

func TestAShelvedTrieAnswersAsOneInMemory(t *testing.T) {
	for seed := range uint64(400) {
		r, store := rand.New(rand.NewPCG(seed, 2)), newMapStore()
		a, b, key := Of(randomKeys(r)...), Of(randomKeys(r)...), randomKey(r)
		shelved := store.reopened
		for name, pair := range map[string][2]Trie{
			"union": {shelved(a).Union(shelved(b)), a.Union(b)},
			"minus": {shelved(a).Minus(shelved(b)), a.Minus(b)},
			"below": {shelved(a).Below(key), a.Below(key)},
		} {
			if pair[0].Root() != pair[1].Root() || !slices.Equal(pair[0].Keys(), pair[1].Keys()) {
				t.Fatalf("seed %d: %s is wrong", seed, name)
			}
		}
		if shelved(a).Has(key) != a.Has(key) || shelved(a).Covers(shelved(b)) != a.Covers(b) ||
			!slices.Equal(shelved(a).Prove(key).Steps, a.Prove(key).Steps) {
			t.Fatalf("seed %d: has, covers or prove is wrong", seed)
		}
		if shelved(a).Rank(key) != a.Below(key).Size() {
			t.Fatalf("seed %d: the rank is wrong", seed)
		}
		for rank, want := range a.Keys() {
			if cold := shelved(a); cold.At(uint64(rank)) != want || !cold.Has(want) {
				t.Fatalf("seed %d: the key of rank %d is wrong", seed, rank)
			}
		}
		if store.err != nil {
			t.Fatal(store.err)
		}
	}
}

func (n *node) inMemory() int {
	if n == nil {
		return 0
	}
	return 1 + n.left.inMemory() + n.right.inMemory()
}

func TestAGrowingTrieKeepsOnlyItsEdgeInMemory(t *testing.T) {
	const most = 200
	store := newMapStore()
	shelf := NewShelf(store)
	var set Trie
	for height := range uint64(20_000) {
		set = set.Union(Of(NewKey(1, height, set.Root())))
		if height%50 == 0 {
			shelf.Put(nil, set)
		}
		shelf.Sweep(most)
		if set.root.inMemory() > 4*most {
			t.Fatalf("%d nodes are in memory at size %d", set.root.inMemory(), set.Size())
		}
	}
	if store.loads > 2000 || len(store.branches) > 30_000 {
		t.Errorf("it loaded %d branches, and saved %d", store.loads, len(store.branches))
	}
	if keys := set.Keys(); Of(keys...).Root() != set.Root() || store.err != nil {
		t.Errorf("the keys do not come back: %v", store.err)
	}
}

func TestADamagedBranchIsReportedAndEveryWalkEnds(t *testing.T) {
	for seed := range uint64(200) {
		r, store := rand.New(rand.NewPCG(seed, 3)), newMapStore()
		set := store.reopened(Of(append(randomKeys(r), Key{}, Key{1})...))
		for name, branch := range store.branches {
			store.branches[name] = branch[:r.IntN(len(branch))]
			if seed%2 == 0 {
				store.branches[name] = slices.Concat(branch[:len(branch)-1], []byte{^branch[len(branch)-1]})
			}
		}
		other := Of(randomKeys(r)...)
		set.Union(other).Minus(other).Below(randomKey(r)).Keys()
		set.At(set.Size() - 1)
		if store.err == nil {
			t.Fatalf("seed %d: the damage went unnoticed", seed)
		}
	}
}
