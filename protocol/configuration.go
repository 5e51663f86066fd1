package protocol

import (
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

const (
	// periodsPerAdministeredMark is more than evictions and promotions can ever
	// add up to. So whoever steals retired keys cannot evict their way up to the
	// period that an administrator's change moved those keys to.
	periodsPerAdministeredMark = 1 << 16
	// maxAdministeredMarks leaves room for racing changes before the periods run out.
	maxAdministeredMarks = 1 << 14
)

// configuration is the marks of the genesis and of a set of changes.
type configuration struct {
	changes trie.Trie            // its root names the configuration
	known   map[trie.Key]*change // those, and perhaps more
	marks   map[ReplicaID]MarkKind
	cards   map[ReplicaID]Card
	named   []ReplicaID // in order

	administeredMarks uint64 // beyond the genesis
	otherMarks        uint64
	vacancies         int
}

func (g *Genesis) configuration(changes trie.Trie, known map[trie.Key]*change) *configuration {
	c := &configuration{changes: changes, known: known, marks: map[ReplicaID]MarkKind{}, cards: map[ReplicaID]Card{}}
	for _, card := range g.charter.Replicas {
		c.add(Add(card))
	}
	for _, card := range g.charter.Spares {
		c.add(Reserve(card))
	}
	founding := uint64(len(c.marks))
	for key := range changes.All() {
		for _, mark := range known[key].marks {
			c.add(mark)
		}
	}
	for _, marks := range c.marks {
		c.administeredMarks += marks.count(administered)
		c.otherMarks += marks.count(Evicted | Promoted)
		c.vacancies += int(marks.count(Evicted)) - int(marks.count(Promoted))
	}
	c.administeredMarks -= founding
	c.sortNamed()
	return c
}

func (c *configuration) sortNamed() { c.named = slices.SortedFunc(maps.Keys(c.cards), Hash.Compare) }

func (c *configuration) add(mark Mark) {
	c.marks[mark.replica] |= mark.kind
	if mark.kind&introducing != 0 {
		c.cards[mark.replica] = mark.card
	}
}

func (marks MarkKind) count(kinds MarkKind) uint64 {
	return uint64(bits.OnesCount8(byte(marks & kinds)))
}

func (marks MarkKind) isIncluded() bool    { return marks&including != 0 }
func (marks MarkKind) isExcluded() bool    { return marks&excluding != 0 }
func (marks MarkKind) isMember() bool      { return marks.isIncluded() && !marks.isExcluded() }
func (marks MarkKind) isUnusedSpare() bool { return marks == Spare }

// period is the key period in which statements on this configuration are signed.
func (c *configuration) period() uint32 {
	return uint32(min(periodsPerAdministeredMark*c.administeredMarks+c.otherMarks, math.MaxUint32))
}

// those lists, in order, the replicas whose marks pass the test.
func (c *configuration) those(test func(MarkKind) bool) []ReplicaID {
	ids := []ReplicaID{}
	for _, id := range c.named {
		if test(c.marks[id]) {
			ids = append(ids, id)
		}
	}
	return ids
}

// successor returns the one spare that may be promoted against c.
func (c *configuration) successor() (ReplicaID, bool) {
	if c.vacancies > 0 {
		if spares := c.those(MarkKind.isUnusedSpare); len(spares) > 0 {
			return spares[0], true
		}
	}
	return ReplicaID{}, false
}
