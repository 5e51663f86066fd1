package protocol

import (
	"maps"
	"slices"
)

// How much of a history is sketched.
const (
	sketchedLatest      = 24
	sketchedTransitions = 8
	sketchedEachSide    = 3
)

// Sketch is one certified value in a drawing of a history.
type Sketch struct {
	Root    Hash        `json:"root"`
	Size    uint64      `json:"size"`
	Parents []Hash      `json:"parents" doc:"The nearest listed values that it contains: more than one where a fork joins."`
	Signers []ReplicaID `json:"signers"`
	Skipped uint64      `json:"skipped" doc:"How many values are left out just before it."`
	Members []ReplicaID `json:"members,omitzero" doc:"Only where it is the first to show a configuration."`
}

// Sketch lists, by size, the latest certified values and those around the latest forks and transitions.
func (p *Peer) Sketch() []Sketch {
	h := &p.history
	sketches, next := []Sketch{}, uint64(0)
	var drawn []*certified
	for _, rank := range h.notableRanks() {
		c := h.need(h.places.At(rank).ID())
		if c == nil {
			break
		}
		var parents []*certified
		for _, earlier := range slices.Backward(drawn) {
			if c.value.Covers(earlier.value) {
				parents = keepMaximal(parents, earlier, wholeValue)
			}
		}
		s := Sketch{Root: c.value.Root(), Size: c.value.Size(), Parents: rootsOf(parents, wholeValue), Skipped: rank - next}
		for i := range c.Certificate {
			s.Signers = append(s.Signers, c.Certificate[i].Replica)
		}
		if first := h.transitions[changesOf(c.value).Root()]; first != nil && first.place() == c.place() {
			s.Members = p.configuration(c.value).those(MarkKind.isMember)
		}
		sketches, drawn, next = append(sketches, s), append(drawn, c), rank+1
	}
	return sketches
}

func (h *history) notableRanks() (ranks []uint64) {
	add := func(rank, before, after uint64) {
		for r := rank - min(rank, before); r < min(rank+after, h.places.Size()); r++ {
			ranks = append(ranks, r)
		}
	}
	add(h.places.Size(), sketchedLatest, 0)
	notable := slices.SortedFunc(maps.Values(h.transitions), func(a, b *certified) int { return b.place().Compare(a.place()) })
	notable = notable[:min(len(notable), sketchedTransitions)]
	for _, root := range h.forks {
		notable = append(notable, h.need(root))
	}
	for _, c := range notable {
		if c != nil {
			add(h.places.Rank(c.place()), sketchedEachSide, 1+sketchedEachSide)
		}
	}
	slices.Sort(ranks)
	return slices.Compact(ranks)
}
