package ledger

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
)

// How much of a history its graph shows.
const (
	graphLatest      = 24
	graphTransitions = 8
	graphEachSide    = 3 // of a fork or a transition
)

// Sketch is one certified value in the graph of a history.
type Sketch struct {
	Root    signed.Hash        `json:"root"`
	Size    uint64             `json:"size"`
	Parents []signed.Hash      `json:"parents" doc:"The nearest listed values that it contains: more than one where a fork joins."`
	Signers []signed.ReplicaID `json:"signers"`
	Skipped uint64             `json:"skipped" doc:"How many values are left out just before it."`
	Members []signed.ReplicaID `json:"members,omitzero" doc:"Only where it is the first to show a configuration."`
}

// Graph lists, by size, the latest certified values and those around the latest forks and transitions.
func (l *Ledger) Graph() []Sketch {
	h := l.History
	sketches, next := []Sketch{}, uint64(0)
	var drawn []*Certified
	for _, rank := range h.notableRanks() {
		c := h.store.get(h.positions.At(rank).ID())
		if c == nil {
			break
		}
		var parents []*Certified
		for _, earlier := range slices.Backward(drawn) {
			if c.Value.Covers(earlier.Value) {
				parents = keepMaximal(parents, earlier, wholeValue)
			}
		}
		s := Sketch{Root: c.Value.Root(), Size: c.Value.Size(), Parents: rootsOf(parents, wholeValue), Skipped: rank - next}
		for i := range c.Certificate {
			s.Signers = append(s.Signers, c.Certificate[i].Replica)
		}
		if first := h.transitions[signed.ChangesOf(c.Value).Root()]; first != nil && first.position() == c.position() {
			s.Members = l.Configuration(c.Value).Members()
		}
		sketches = append(sketches, s)
		drawn = append(drawn, c)
		next = rank + 1
	}
	return sketches
}

// notableRanks picks the certificates to show, by their ranks in the order of positions.
func (h *History) notableRanks() (ranks []uint64) {
	add := func(rank, before, after uint64) {
		for r := rank - min(rank, before); r < min(rank+after, h.positions.Size()); r++ {
			ranks = append(ranks, r)
		}
	}
	add(h.positions.Size(), graphLatest, 0)
	notable := slices.SortedFunc(maps.Values(h.transitions), byPosition)
	slices.Reverse(notable)
	notable = notable[:min(len(notable), graphTransitions)]
	for _, root := range h.forks {
		notable = append(notable, h.store.get(root))
	}
	for _, c := range notable {
		if c != nil {
			add(h.positions.Rank(c.position()), graphEachSide, 1+graphEachSide)
		}
	}
	slices.Sort(ranks)
	return slices.Compact(ranks)
}
