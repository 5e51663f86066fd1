package catchup

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// reconcile plays the surveys of one peer against another's answers, and returns what is sent.
func reconcile(asker, server trie.Trie) (sent []trie.Key, roundTrips int) {
	for from := new(trie.Key); from != nil; roundTrips++ {
		differing, next := difference(server, wire.Summary{Prefixes: prefixesOf(asker), Ranges: rangesOf(asker, *from), From: *from})
		for _, s := range differing {
			for rank := s.first; rank < s.end; rank++ {
				sent = append(sent, server.At(rank))
			}
		}
		asker, from = asker.Union(trie.Of(sent...)), next
	}
	return sent, roundTrips
}

func TestCatchingUpCostsInProportionToTheDifference(t *testing.T) {
	const history = 5000
	var keys []trie.Key
	for size := range uint64(history) {
		keys = append(keys, trie.NewKey(0, size+1, trie.Hash{1}))
	}
	shared := trie.Of(keys...)
	rapid.Check(t, func(t *rapid.T) {
		without := func(side string) trie.Trie {
			lacking := rapid.SliceOfN(rapid.SampledFrom(keys), 0, 4).Draw(t, side+" lacks")
			behind := rapid.IntRange(0, history).Draw(t, side+" is behind by")
			return shared.Minus(trie.Of(append(lacking, keys[history-behind:]...)...))
		}
		asker, server := without("the asker"), without("the server")
		sent, roundTrips := reconcile(asker, server)
		lacked := server.Minus(asker)
		if !trie.Of(sent...).Covers(lacked) {
			t.Fatal("something that the asker lacks is not sent")
		}
		// The two differ in at most nine places, and each may cost one small range and a search.
		if uint64(len(sent)) > 2*lacked.Size()+9*2*smallestRange || roundTrips > 9*7 {
			t.Fatalf("for %d certificates, %d were sent in %d round trips", lacked.Size(), len(sent), roundTrips)
		}
	})
}

func TestASurveyOfRelease1GetsAllBeyondTheAgreedPrefix(t *testing.T) {
	var keys []trie.Key
	for size := range uint64(100) {
		keys = append(keys, trie.NewKey(0, size+1, trie.Hash{1}))
	}
	server := trie.Of(keys...)
	differing, next := difference(server, wire.Summary{Prefixes: prefixesOf(server.Minus(trie.Of(keys[50])))})
	if next != nil || len(differing) != 1 || differing[0].first > 50 || differing[0].end != 100 {
		t.Errorf("it gets %v, and is to ask again from %v", differing, next)
	}
}
