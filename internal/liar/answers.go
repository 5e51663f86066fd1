package liar

import (
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// equivocate returns two incomparable values. It adds entries of its own, since one client's proposals alone always form a chain.
func (l *Liar) equivocate(proposed answer) []answer {
	return []answer{proposed.with(l.newEntry(proposed)), proposed.with(l.newEntry(proposed))}
}

// omit drops the newest entry of a proposal or, from one that brings none, all of them.
func (l *Liar) omit(proposed answer) []answer {
	keys := proposed.diff.Keys
	if len(keys) == 0 {
		return []answer{{}}
	}
	last := len(keys) - 1
	return []answer{{
		value: proposed.value.Minus(trie.Of(keys[last])),
		diff:  protocol.Diff{Anchors: proposed.diff.Anchors, Keys: keys[:last]},
	}}
}

// forge adds an entry whose signature is broken.
func (l *Liar) forge(proposed answer) []answer {
	entry := l.newEntry(proposed)
	entry.Header[len(entry.Header)-64] ^= 1 // the first byte of the signature
	return []answer{proposed.with(entry)}
}

const maxHistory = 64

// stale returns the oldest recent value that contains the proposal. The peer really had each of them, so they are comparable and prove nothing.
func (l *Liar) stale(proposed answer, truth protocol.Diff) []answer {
	value, known := l.peer.Open(truth)
	if !known { // the value is too large to describe
		value = l.peer.Status().Joined
	}
	l.history = append(l.history[max(len(l.history)+1-maxHistory, 0):], answer{value: value, diff: truth})
	oldest := slices.IndexFunc(l.history, func(v answer) bool { return v.value.Covers(proposed.value) })
	return l.history[oldest : oldest+1]
}
