package sim

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// The model reads the rules for members, periods and quorums naively, and shares no arithmetic with the core.

type mark struct {
	kind    protocol.MarkKind
	replica protocol.ReplicaID
}

// succeeded is the kind of a succession's mark, which stands on the ID of the new administration.
const succeeded protocol.MarkKind = 32

// change is the marks that one entry adds.
type change []mark

// configuration is a set of marks.
type configuration map[mark]bool

type replicaSet map[protocol.ReplicaID]bool

// changeKind starts the key of a change, and sorts before that of data.
const changeKind = 0

// changesIn returns the part of a value that holds its changes.
func changesIn(value trie.Trie) trie.Trie {
	return value.Below(trie.NewKey(changeKind+1, 0, protocol.Hash{}))
}

// changesOf looks up the changes of a value, each of which some process must have stored.
func (w *world) changesOf(value trie.Trie) (changes []change) {
	for key := range changesIn(value).All() {
		changes = append(changes, w.truth.changes[key])
	}
	return changes
}

func (w *world) configurationOf(value trie.Trie) configuration {
	c := configuration{}
	for _, card := range w.genesis.Charter().Replicas {
		c[mark{protocol.Added, card.ID()}] = true
	}
	return c.with(w.changesOf(value)...)
}

func (c configuration) with(changes ...change) configuration {
	c = maps.Clone(c)
	for _, m := range slices.Concat(changes...) {
		c[m] = true
	}
	return c
}

func (c configuration) excludes(id protocol.ReplicaID) bool {
	return c[mark{protocol.Removed, id}] || c[mark{protocol.Evicted, id}]
}

func (c configuration) members() replicaSet {
	members := replicaSet{}
	for m := range c {
		if (m.kind == protocol.Added || m.kind == protocol.Promoted) && !c.excludes(m.replica) {
			members[m.replica] = true
		}
	}
	return members
}

func (c configuration) count(kind protocol.MarkKind) (marks int) {
	for m := range c {
		if m.kind == kind {
			marks++
		}
	}
	return marks
}

// periodOf returns the key period in which a configuration is signed for.
func (w *world) periodOf(c configuration) uint32 {
	administered := c.count(protocol.Added) + c.count(protocol.Removed) + c.count(succeeded) - len(w.genesis.Charter().Replicas)
	return uint32(65_536*administered + c.count(protocol.Evicted) + c.count(protocol.Promoted))
}

// everySubset reports whether the members pass a test, whichever of the changes are made. Having no member passes.
func (c configuration) everySubset(changes []change, test func(members replicaSet) bool) bool {
	if len(changes) == 0 {
		members := c.members()
		return len(members) == 0 || test(members)
	}
	changed := c.with(changes[0])
	addsNothing := len(changed) == len(c)
	return c.everySubset(changes[1:], test) && (addsNothing || changed.everySubset(changes[1:], test))
}

// isQuorum reports whether the signers can certify the pending changes on a base.
func (w *world) isQuorum(base configuration, pending []change, signers replicaSet) bool {
	return len(base.with(pending...).members()) > 0 && w.holdsEverySubset(base, pending, signers)
}

// holdsEverySubset reports whether the signers are enough of the members, whichever of the pending changes are made.
func (w *world) holdsEverySubset(base configuration, pending []change, signers replicaSet) bool {
	twoThirds := w.genesis.Charter().Quorum == protocol.TwoThirds
	return base.everySubset(pending, func(members replicaSet) bool {
		if twoThirds {
			return 3*members.shared(signers) > 2*len(members)
		}
		return 2*members.shared(signers) > len(members)
	})
}

// shared counts the replicas that are in both sets.
func (s replicaSet) shared(other replicaSet) (count int) {
	for id := range s {
		if other[id] {
			count++
		}
	}
	return count
}

func replicasOf(processes []*process) replicaSet {
	set := replicaSet{}
	for _, p := range processes {
		if p.key != nil {
			set[p.id()] = true
		}
	}
	return set
}

func (w *world) liars() replicaSet {
	return replicasOf(w.filter(func(p *process) bool { return p.lies }))
}

// isForkFree reports whether the run is promised to have no fork and no stale read: either no replica
// lies, or quorums are of two thirds and at most a third of the members lie, whichever changes are made.
// Evictions and promotions only lower the liars' share.
func (w *world) isForkFree() bool {
	liars := w.liars()
	if len(liars) == 0 {
		return true
	}
	atMostAThird := func(members replicaSet) bool { return 3*members.shared(liars) <= len(members) }
	return w.genesis.Charter().Quorum == protocol.TwoThirds && w.configurationOf(trie.Trie{}).everySubset(w.truth.administered, atMostAThird)
}
