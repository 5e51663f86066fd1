package sim

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// The oracle says whether the network owes progress. It reads the quorum rule
// naively, and shares no arithmetic with the core.

// effect is who a change lets in and puts out.
type effect struct{ in, out []protocol.ReplicaID }

// effects lists the changes in a value that p holds.
func (w *world) effects(p *process, value trie.Trie) (effects []effect) {
	for key := range value.Below(trie.NewKey(1, 0, protocol.Hash{})).All() {
		e, administered := w.truth.changes[key]
		if !administered {
			// A repair is stored with no body, and ends in its one mark.
			stored := p.disk.readable["e"+string(key[:])]
			if len(stored) == 0 {
				continue // joined since the last flush
			}
			kind, replica := protocol.MarkKind(stored[len(stored)-33]), []protocol.ReplicaID{protocol.Hash(stored[len(stored)-32:])}
			if e = (effect{out: replica}); kind == protocol.Promoted {
				e = effect{in: replica}
			}
		}
		effects = append(effects, e)
	}
	return effects
}

func (w *world) members(effects []effect) []protocol.ReplicaID {
	members := map[protocol.ReplicaID]bool{}
	for _, card := range w.genesis.Charter().Replicas {
		members[card.ID()] = true
	}
	for _, e := range effects {
		for _, id := range e.in {
			members[id] = true
		}
	}
	for _, e := range effects {
		for _, id := range e.out {
			delete(members, id)
		}
	}
	return slices.Collect(maps.Keys(members))
}

// owesAll asks of every peer, since each may hold other pending changes.
func (w *world) owesAll(willing []*process) bool {
	return !slices.ContainsFunc(willing, func(p *process) bool { return !w.owesProgress(p, willing) })
}

// owesProgress reports whether the willing replicas are a quorum of every configuration that is live for p.
func (w *world) owesProgress(p *process, willing []*process) bool {
	signs := map[protocol.ReplicaID]bool{}
	for _, q := range willing {
		if q.key != nil && !q.key.destroyed && !q.unsound {
			signs[q.id()] = true
		}
	}
	status := p.peer.Status()
	base, pending := w.effects(p, status.Learnt), w.effects(p, status.Joined.Minus(status.Learnt))
	if len(w.members(slices.Concat(base, pending))) == 0 {
		return false
	}
	for subset := range 1 << len(pending) {
		chosen := slices.Clone(base)
		for i, e := range pending {
			if subset>>i&1 == 1 {
				chosen = append(chosen, e)
			}
		}
		members := w.members(chosen)
		all, votes := len(members), len(slices.DeleteFunc(members, func(id protocol.ReplicaID) bool { return !signs[id] }))
		enough := 2*votes > all
		if w.genesis.Charter().Quorum == protocol.TwoThirds {
			enough = 3*votes > 2*all
		}
		if all > 0 && !enough {
			return false
		}
	}
	return true
}
