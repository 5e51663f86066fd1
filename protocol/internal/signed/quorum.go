package signed

import (
	"maps"
	"slices"
)

// Signers is a set of replicas.
type Signers map[ReplicaID]bool

// IsQuorum reports whether the signers can certify a value that has this
// configuration, on this base.
func IsQuorum(g *Genesis, base, value *Configuration, find CertifiedChanges, signed Signers) bool {
	if !value.changes.Covers(base.changes) || len(value.Members()) == 0 {
		return false
	}
	// The empty subset comes first, so that only a quorum can cause the search, however many changes former administrators sign.
	if value.changes.Size() > base.changes.Size() && len(base.Members()) > 0 && !g.charter.Quorum.holdsEverySubset(base.marks, nil, signed) {
		return false
	}
	var pending [][]Mark
	for key := range value.changes.Minus(base.changes).All() {
		c := value.known[key]
		if parent, known := c.ParentChanges(find); !known || !base.changes.Covers(parent) {
			return false
		}
		pending = append(pending, c.marks)
	}
	return g.charter.Quorum.holdsEverySubset(base.marks, pending, signed)
}

// holdsEverySubset reports whether the signers hold a quorum of base ∪ u for
// every subset u of the pending changes that leaves a member. Old plus new is
// not enough: another client may be certifying any of those subsets.
//
// A quorum is a positive margin, and a margin is a sum over replicas. So changes
// that touch different replicas are weighed apart, and only administrators'
// changes that overlap are tried in every combination.
func (rule QuorumRule) holdsEverySubset(base map[ReplicaID]MarkKind, pending [][]Mark, signed Signers) bool {
	s := tally{rule: rule, signed: signed, optional: map[ReplicaID]MarkKind{}}
	var groups []group
	for _, marks := range pending {
		effect := effectOn(base, marks)
		if len(effect) > 1 {
			groups = addToGroups(groups, effect)
			continue
		}
		for id, kinds := range effect {
			if kinds.isIncluded() && kinds.isExcluded() {
				kinds &= excluding // one change brings both, so the inclusion never shows
			}
			s.optional[id] |= kinds
		}
	}
	rest := maps.Clone(base)
	for id := range s.optional {
		rest[id] = base[id]
	}
	total := margin{canBeEmpty: true}
	for _, g := range groups {
		state := map[ReplicaID]MarkKind{}
		for id := range g.replicas {
			state[id] = base[id]
			delete(rest, id)
		}
		total = total.plus(s.weighSubsets(state, g.effects))
	}
	total = total.plus(s.weigh(rest))
	return total.canHaveMembers && total.worst > 0
}

// effect is the marks of one change that can alter who is a member.
type effect map[ReplicaID]MarkKind

func effectOn(base map[ReplicaID]MarkKind, marks []Mark) effect {
	e := effect{}
	for _, mark := range marks {
		had := base[mark.replica]
		switch {
		case had.isExcluded(): // an excluded replica never returns
		case mark.kind.isExcluded(), mark.kind.isIncluded() && !had.isIncluded():
			e[mark.replica] |= mark.kind
		}
	}
	return e
}

// group is changes that are tied together by the replicas that they touch.
type group struct {
	replicas effect
	effects  []effect
}

// addToGroups merges e with every group that touches one of its replicas.
func addToGroups(groups []group, e effect) []group {
	merged := group{replicas: maps.Clone(e), effects: []effect{e}}
	groups = slices.DeleteFunc(groups, func(g group) bool {
		for id := range e {
			if _, shared := g.replicas[id]; shared {
				maps.Copy(merged.replicas, g.replicas)
				merged.effects = append(merged.effects, g.effects...)
				return true
			}
		}
		return false
	})
	return append(groups, merged)
}

// margin is how the votes of some replicas stand, over all the ways in which pending
// changes can leave them members or not.
type margin struct {
	canBeEmpty     bool // in some way, none of them is a member
	canHaveMembers bool // in some way, one is
	worst          int  // the least sum of weights, among the ways that have members
}

// allowing adds a way that has members, and this sum of weights.
func (m margin) allowing(value int) margin {
	if !m.canHaveMembers || value < m.worst {
		m.canHaveMembers, m.worst = true, value
	}
	return m
}

// or joins two alternatives for the same replicas.
func (m margin) or(other margin) margin {
	m.canBeEmpty = m.canBeEmpty || other.canBeEmpty
	if other.canHaveMembers {
		m = m.allowing(other.worst)
	}
	return m
}

// plus joins the margins of different replicas.
func (m margin) plus(other margin) margin {
	sum := margin{canBeEmpty: m.canBeEmpty && other.canBeEmpty}
	if m.canHaveMembers && other.canHaveMembers {
		sum = sum.allowing(m.worst + other.worst)
	}
	if m.canHaveMembers && other.canBeEmpty {
		sum = sum.allowing(m.worst)
	}
	if other.canHaveMembers && m.canBeEmpty {
		sum = sum.allowing(other.worst)
	}
	return sum
}

// tally weighs the votes of one set of signers.
type tally struct {
	rule     QuorumRule
	signed   Signers
	optional map[ReplicaID]MarkKind // the marks of pending changes that touch one replica only
}

// weighSubsets tries every combination of the effects.
func (s tally) weighSubsets(state map[ReplicaID]MarkKind, effects []effect) margin {
	if len(effects) == 0 {
		return s.weigh(state)
	}
	applied := maps.Clone(state)
	for id, kinds := range effects[0] {
		applied[id] |= kinds
	}
	return s.weighSubsets(state, effects[1:]).or(s.weighSubsets(applied, effects[1:]))
}

// weigh gives the margin of replicas that have these marks, and perhaps their optional ones.
func (s tally) weigh(state map[ReplicaID]MarkKind) margin {
	total := margin{canBeEmpty: true}
	for id, marks := range state {
		m := margin{canBeEmpty: !marks.isMember() || s.optional[id].isExcluded()}
		if (marks | s.optional[id]&including).isMember() {
			m = m.allowing(s.weight(id))
		}
		total = total.plus(m)
	}
	return total
}

// weight makes the sum over the members positive exactly when the signers are a quorum.
func (s tally) weight(member ReplicaID) int {
	switch {
	case s.signed[member]:
		return 1
	case s.rule == TwoThirds:
		return -2
	}
	return -1
}
