package catchup

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// prefixesOf sums up a peer's certificates: all of them, all but the last 1, all but the last 3, 7, 15, and so on.
func prefixesOf(positions trie.Trie) (prefixes []wire.Prefix) {
	for back := uint64(1); back <= positions.Size(); back *= 2 {
		below := successor(positions.At(positions.Size() - back))
		prefixes = append(prefixes, wire.Prefix{Below: below, Digest: positions.Below(below).Root()})
	}
	return prefixes
}

// agreedBelow returns the end of the longest of another peer's prefixes that this peer has too.
func agreedBelow(positions trie.Trie, prefixes []wire.Prefix) trie.Key {
	for _, prefix := range prefixes {
		if positions.Below(prefix.Below).Root() == prefix.Digest {
			return prefix.Below
		}
	}
	return trie.Key{}
}

// smallestRange is the number of certificates in the first ranges of a survey.
const smallestRange = 8

// rangesOf sums up a peer's certificates from a position on, in ranges that start small and grow by half.
// A first request has a single range: peers mostly agree, and the prefixes then say so more cheaply.
func rangesOf(positions trie.Trie, from trie.Key) (ranges []wire.Range) {
	first := positions.Rank(from)
	for rank := first; rank < positions.Size(); {
		count := positions.Size() - rank
		if from != (trie.Key{}) {
			count = min(count, max(smallestRange, (rank-first)/2))
		}
		rank += count
		below := successor(positions.At(rank - 1))
		ranges = append(ranges, wire.Range{Below: below, Count: count, Digest: between(positions, from, below).Root()})
		from = below
	}
	return ranges
}

func between(positions trie.Trie, from, below trie.Key) trie.Trie {
	return positions.Below(below).Minus(positions.Below(from))
}

// stretch is some certificates that follow each other, by their ranks.
type stretch struct{ first, end uint64 }

// difference returns the stretches of a peer's certificates in which a survey's sender may lack some.
//
// It stops at a long range of which the sender may well hold the most, and returns where that starts.
// The sender asks again from there, and its ranges are then smaller. So finding one missing
// certificate takes a few round trips, and not a copy of all that follow it.
func difference(positions trie.Trie, s wire.Summary) (differing []stretch, askAgainFrom *trie.Key) {
	start := slices.MaxFunc([]trie.Key{s.From, agreedBelow(positions, s.Prefixes)}, trie.Key.Compare)
	from, startRank := s.From, positions.Rank(start)
	for _, r := range s.Ranges {
		own := between(positions, from, r.Below)
		whole := stretch{positions.Rank(from), positions.Rank(r.Below)}
		unagreed := stretch{max(whole.first, startRank), whole.end} // without what the prefixes show both to hold
		if unagreed.first < unagreed.end && own.Root() != r.Digest {
			ours, theirs := unagreed.end-unagreed.first, r.Count-min(r.Count, unagreed.first-whole.first)
			senderMayHoldMost := theirs > ours/2
			if ours > 2*smallestRange && senderMayHoldMost {
				// The answer must lie beyond From. That matters only in a first request, where From is no
				// certificate's position. A later one starts with a range too small to get here.
				return differing, new(slices.MaxFunc([]trie.Key{from, start, successor(s.From)}, trie.Key.Compare))
			}
			differing = append(differing, unagreed)
		}
		from = r.Below
	}
	return append(differing, stretch{max(positions.Rank(from), startRank), positions.Size()}), nil
}

// endOf returns the position after every certificate of a survey's sender.
func endOf(s wire.Summary) trie.Key {
	if len(s.Prefixes) == 0 {
		return trie.Key{}
	}
	return s.Prefixes[0].Below
}

// endOfPositions returns the position after all of these.
func endOfPositions(positions trie.Trie) trie.Key {
	if positions.Size() == 0 {
		return trie.Key{}
	}
	return successor(positions.At(positions.Size() - 1))
}

func successor(key trie.Key) trie.Key {
	for i := len(key) - 1; i >= 0; i-- {
		key[i]++
		if key[i] != 0 {
			break
		}
	}
	return key
}
