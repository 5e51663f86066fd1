package catchup

import (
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

// agreedRank counts the certificates in the longest of another peer's prefixes that this peer has too.
func agreedRank(positions trie.Trie, prefixes []wire.Prefix) uint64 {
	for _, prefix := range prefixes {
		if own := positions.Below(prefix.Below); own.Root() == prefix.Digest {
			return own.Size()
		}
	}
	return 0
}

// endOf returns the position after every certificate of a survey's sender.
func endOf(s wire.Summary) trie.Key {
	if len(s.Prefixes) == 0 {
		return trie.Key{}
	}
	return s.Prefixes[0].Below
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
