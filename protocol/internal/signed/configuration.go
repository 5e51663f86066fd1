package signed

import (
	"errors"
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
	// MaxAdministeredMarks leaves room for racing changes before the periods run out.
	MaxAdministeredMarks = 1 << 14
)

// Configuration is the marks of the genesis and of a set of changes. It never changes once it is made.
type Configuration struct {
	changes trie.Trie            // its root names the configuration
	known   map[trie.Key]*Change // what those changes say; it may have others too
	marks   map[ReplicaID]MarkKind
	cards   map[ReplicaID]Card
	named   []ReplicaID // those that have a card, in order
	names   map[ReplicaID]string
	byPeer  map[PeerKey][]ReplicaID

	administrations map[Hash]Administration // present and former
	replaced        map[Hash]bool

	administeredMarks uint64 // beyond the genesis
	otherMarks        uint64
	vacancies         int
}

// NewConfiguration applies changes to the genesis. Each of them must be in known.
func NewConfiguration(g *Genesis, changes trie.Trie, known map[trie.Key]*Change) *Configuration {
	c := &Configuration{
		changes: changes, known: known, marks: map[ReplicaID]MarkKind{}, cards: map[ReplicaID]Card{},
		names: map[ReplicaID]string{}, byPeer: map[PeerKey][]ReplicaID{},
		administrations: map[Hash]Administration{{}: g.charter.administration()}, replaced: map[Hash]bool{},
	}
	maps.Copy(c.names, g.charter.Names)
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
	for _, id := range c.named {
		key := c.cards[id].PeerKey
		c.byPeer[key] = append(c.byPeer[key], id)
	}
	return c
}

func (c *Configuration) sortNamed() { c.named = slices.SortedFunc(maps.Keys(c.cards), Hash.Compare) }

func (c *Configuration) add(mark Mark) {
	c.marks[mark.replica] |= mark.kind
	if mark.kind&introducing != 0 {
		c.cards[mark.replica] = mark.card
	}
	if mark.name != "" && c.names[mark.replica] == "" {
		c.names[mark.replica] = mark.name
	}
	if s := mark.succession; s != nil {
		c.administrations[mark.replica] = Administration{mark.replica, s.Threshold, s.Administrators}
		for _, id := range s.Replaces {
			c.replaced[id] = true
		}
	}
}

func (marks MarkKind) count(kinds MarkKind) uint64 {
	return uint64(bits.OnesCount8(byte(marks & kinds)))
}

func (marks MarkKind) isIncluded() bool    { return marks&including != 0 }
func (marks MarkKind) isExcluded() bool    { return marks&excluding != 0 }
func (marks MarkKind) isMember() bool      { return marks.isIncluded() && !marks.isExcluded() }
func (marks MarkKind) isUnusedSpare() bool { return marks == Spare }

// Changes returns the keys of the changes that make the configuration.
func (c *Configuration) Changes() trie.Trie { return c.changes }

// Period returns the key period in which statements on this configuration are signed.
func (c *Configuration) Period() uint32 {
	return uint32(min(periodsPerAdministeredMark*c.administeredMarks+c.otherMarks, math.MaxUint32))
}

// Card returns the keys of a replica or spare that the configuration names.
func (c *Configuration) Card(id ReplicaID) (card Card, named bool) {
	card, named = c.cards[id]
	return card, named
}

// Cards returns the keys of all that it names. The map must not be changed.
func (c *Configuration) Cards() map[ReplicaID]Card { return c.cards }

// Names returns the names of those that have one. The map must not be changed.
func (c *Configuration) Names() map[ReplicaID]string { return c.names }

// WithPeerKey lists the replicas and spares, past and present, that have this peer key. The list must not be changed.
func (c *Configuration) WithPeerKey(key PeerKey) []ReplicaID { return c.byPeer[key] }

// IsEvictedPeer reports whether a replica that has this peer key was excluded on a proof.
func (c *Configuration) IsEvictedPeer(key PeerKey) bool {
	return slices.ContainsFunc(c.byPeer[key], func(id ReplicaID) bool { return c.marks[id]&Evicted != 0 })
}

// IsIncluded reports whether a replica was ever added or promoted.
func (c *Configuration) IsIncluded(id ReplicaID) bool { return c.marks[id].isIncluded() }

// IsExcluded reports whether a replica was removed or evicted.
func (c *Configuration) IsExcluded(id ReplicaID) bool { return c.marks[id].isExcluded() }

// IsMember reports whether a replica is included and not excluded.
func (c *Configuration) IsMember(id ReplicaID) bool { return c.marks[id].isMember() }

// IsUnusedSpare reports whether a replica is a spare and nothing else.
func (c *Configuration) IsUnusedSpare(id ReplicaID) bool { return c.marks[id].isUnusedSpare() }

// Named lists all replicas and spares, past and present, in order. The list must not be changed.
func (c *Configuration) Named() []ReplicaID { return c.named }

// Included lists the replicas that were ever added or promoted, in order.
func (c *Configuration) Included() []ReplicaID { return c.list(MarkKind.isIncluded) }

// Excluded lists the replicas that were removed or evicted, in order.
func (c *Configuration) Excluded() []ReplicaID { return c.list(MarkKind.isExcluded) }

// Members lists the members, in order.
func (c *Configuration) Members() []ReplicaID { return c.list(MarkKind.isMember) }

// UnusedSpares lists the spares that can still be promoted, in order.
func (c *Configuration) UnusedSpares() []ReplicaID { return c.list(MarkKind.isUnusedSpare) }

// IsChangedBy reports whether a change has a mark that the configuration lacks.
func (c *Configuration) IsChangedBy(change *Change) bool {
	return slices.ContainsFunc(change.marks, func(mark Mark) bool { return c.marks[mark.replica]&mark.kind == 0 })
}

// Evicted lists those that were excluded on a proof.
func (c *Configuration) Evicted() []ReplicaID {
	return c.list(func(marks MarkKind) bool { return marks&Evicted != 0 })
}

func (c *Configuration) list(test func(MarkKind) bool) []ReplicaID {
	ids := []ReplicaID{}
	for _, id := range c.named {
		if test(c.marks[id]) {
			ids = append(ids, id)
		}
	}
	return ids
}

// HasVacancy reports whether there are more evictions than promotions.
func (c *Configuration) HasVacancy() bool { return c.vacancies > 0 }

// NextSpare returns the one spare that may be promoted against c.
func (c *Configuration) NextSpare() (ReplicaID, bool) {
	spares := c.UnusedSpares()
	if !c.HasVacancy() || len(spares) == 0 {
		return ReplicaID{}, false
	}
	return spares[0], true
}

// MarksLeft returns how many more marks the administrators can add. A change that is made while any is left may use more.
func (c *Configuration) MarksLeft() int {
	return int(MaxAdministeredMarks - min(c.administeredMarks, MaxAdministeredMarks))
}

// CheckChild says why a change may not have c as its parent. Whether an eviction has its proof is for the caller to see.
func (c *Configuration) CheckChild(change *Change) error {
	mark := change.marks[0]
	switch {
	case change.IsAdministered():
		if c.MarksLeft() == 0 {
			return errNoMarkLeft
		}
	case mark.kind == Promoted:
		if spare, ok := c.NextSpare(); !ok || spare != mark.replica {
			return errors.New("a promotion has no vacancy, or is not of the next spare")
		}
	case !c.IsMember(mark.replica):
		return errors.New("an eviction is not of a member")
	}
	return nil
}
