package signed

import (
	"maps"
	"testing"

	"pgregory.net/rapid"
)

// naiveQuorum is the paper's verify_maj, word for word.
func naiveQuorum(rule QuorumRule, base map[ReplicaID]MarkKind, pending [][]Mark, signed Signers) bool {
	anyMembers := false
	for subset := range 1 << len(pending) {
		marks := maps.Clone(base)
		for i, change := range pending {
			for _, mark := range change {
				if subset>>i&1 == 1 {
					marks[mark.replica] |= mark.kind
				}
			}
		}
		members, votes := 0, 0
		for id, kinds := range marks {
			if kinds&(Added|Promoted) != 0 && kinds&(Removed|Evicted) == 0 {
				members++
				if signed[id] {
					votes++
				}
			}
		}
		if members > 0 && votes < rule.Size(members) {
			return false
		}
		anyMembers = anyMembers || members > 0
	}
	return anyMembers
}

func TestQuorumAgreesWithItsNaiveTwin(t *testing.T) {
	replica := rapid.Map(rapid.ByteRange(0, 6), func(n byte) ReplicaID { return ReplicaID{n} })
	mark := rapid.Custom(func(t *rapid.T) Mark {
		kind := rapid.SampledFrom([]MarkKind{Added, Added, Removed, Spare, Evicted, Promoted})
		return Mark{kind: kind.Draw(t, "kind"), replica: replica.Draw(t, "replica")}
	})
	verdicts := map[bool]int{}
	for seed := range 20_000 {
		base := map[ReplicaID]MarkKind{}
		for _, m := range rapid.SliceOfN(mark, 0, 8).Example(seed) {
			base[m.replica] |= m.kind
		}
		pending := rapid.SliceOfN(rapid.SliceOfN(mark, 1, 3), 0, 6).Example(seed + 1)
		signed := Signers{}
		for n := range byte(7) {
			signed[ReplicaID{n}] = (seed>>n|seed>>(n+7))&1 == 1
		}
		for _, rule := range []QuorumRule{Majority, TwoThirds} {
			want := naiveQuorum(rule, base, pending, signed)
			verdicts[want]++
			if rule.holdsEverySubset(base, pending, signed) != want {
				t.Fatalf("seed %d, %s: want %t for base %v, pending %v, signed %v", seed, rule, want, base, pending, signed)
			}
		}
	}
	if verdicts[true] < 4000 || verdicts[false] < 4000 {
		t.Errorf("the cases are lopsided: %v", verdicts)
	}
}

// With a check for each of the 2^60 subsets, this would never end.
func TestManyEvictionsAtOnceAreWeighedApart(t *testing.T) {
	base, signed := map[ReplicaID]MarkKind{}, Signers{}
	var evictions [][]Mark
	for n := range byte(121) {
		id := ReplicaID{n}
		base[id], signed[id] = Added, n >= 60
		if n < 60 {
			evictions = append(evictions, []Mark{{kind: Evicted, replica: id}})
		}
	}
	if !Majority.holdsEverySubset(base, evictions, signed) {
		t.Error("61 of 121 are refused")
	}
	delete(signed, ReplicaID{120})
	if Majority.holdsEverySubset(base, evictions, signed) {
		t.Error("60 of 121 are accepted")
	}
}
