package liar

import (
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// equivocate brings two entries of its own, since one client's proposals alone always form a chain.
func (l *Liar) equivocate(proposed view) []view {
	return []view{proposed.with(l.newEntry(proposed)), proposed.with(l.newEntry(proposed))}
}

// omit drops the newest entry of a proposal or, from one that brings none, all of them.
func (l *Liar) omit(proposed view) []view {
	keys := proposed.diff.Keys
	if len(keys) == 0 {
		return []view{{}}
	}
	last := len(keys) - 1
	return []view{{
		value: proposed.value.Minus(trie.Of(keys[last])),
		diff:  protocol.Diff{Anchors: proposed.diff.Anchors, Keys: keys[:last]},
	}}
}

func (l *Liar) forge(proposed view) []view {
	entry := l.newEntry(proposed)
	entry.Header[len(entry.Header)-64] ^= 1 // the first byte of the signature
	return []view{proposed.with(entry)}
}

const maxHeld = 64

// stale signs only values that it has held, and so stays on one chain.
func (l *Liar) stale(proposed view, truth protocol.Diff) []view {
	value, _ := l.peer.Open(truth)
	l.held = append(l.held[max(len(l.held)+1-maxHeld, 0):], view{value: value, diff: truth})
	oldest := slices.IndexFunc(l.held, func(v view) bool { return v.value.Covers(proposed.value) })
	return l.held[oldest : oldest+1]
}
