package sim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// owesProgress reports whether the survivors are a quorum for every change that one of them has stored, on the
// certificates that they hold. Each one that has a key counts, unless its directory was tampered with: no peer
// is asked whether it can sign. checkLearnt has held each certificate against the signatures that were made.
func (w *world) owesProgress(survivors []*process) bool {
	var certified, stored []trie.Key
	for _, p := range survivors {
		certified = append(certified, changesIn(p.peer.Status().Learnt).Keys()...)
		for key := range w.truth.changes {
			if p.disk.readable[entryRecord(key)] != nil {
				stored = append(stored, key)
			}
		}
	}
	// What a peer has learnt since its last flush is not on a disk yet, and does not count.
	pending := trie.Of(stored...).Minus(trie.Of(certified...))
	base := trie.Of(stored...).Minus(pending)
	signers := replicasOf(slices.DeleteFunc(slices.Clone(survivors), func(p *process) bool { return p.tampered }))
	return w.isQuorum(w.configurationOf(base), w.changesOf(pending), signers)
}

// demandProgress reports false if the correct peers turn out to be no quorum.
func (w *world) demandProgress() bool {
	// Nothing new is called at first, since any write would carry along what should be certified without it.
	if !w.await("the operations finish, the network heals, and all that a peer holds is certified", w.cameToRest()) {
		return false
	}
	// A thief may yet take over its victim, which then owes nothing.
	callers := w.filter(func(p *process) bool { return p.isCorrect() && p.thief == nil })
	if len(callers) == 0 {
		return false
	}
	writers := slices.DeleteFunc(slices.Clone(callers), func(p *process) bool { return p.mayBeDenied })
	return (len(writers) == 0 || w.await("a last write finishes", callUntilTaken(pick(w, writers), w.add))) &&
		w.await("a last read finishes", callUntilTaken(pick(w, callers), w.read)) &&
		w.await("the network comes to rest", w.cameToRest())
}

// callUntilTaken returns a test that a call is done. It calls again while the peer is overloaded, as it may be by a late motion.
func callUntilTaken(p *process, call func(*process) *operation) (isDone func() bool) {
	o := call(p)
	return func() bool {
		if errors.Is(o.failure, protocol.ErrOverloaded) {
			o = call(p)
		}
		return o.isDone()
	}
}

// await runs until done holds. It gives up without blame once the correct peers
// have told each other all that they know, and are no quorum.
func (w *world) await(what string, done func() bool) bool {
	isExcused := func() bool { return w.peersAgree() && !w.owesProgress(w.correct()) }
	if !w.runUntil(func() bool { return done() || isExcused() }) {
		broken := liveness
		if !w.owesProgress(w.correct()) {
			broken, what = agreement, "the correct peers agree on what is certified and who is accused"
		}
		w.violate(broken, fmt.Sprintf("it never happens that %s\n%s", what, w.describe()))
	}
	return w.failure == nil && done()
}

// peersAgree reports whether the correct peers have learnt the same value and accuse the same replicas. That needs no quorum.
func (w *world) peersAgree() bool {
	var statuses []protocol.Status
	for _, p := range w.correct() {
		if !w.awaitsItsGrant(p) {
			statuses = append(statuses, p.peer.Status())
		}
	}
	return !slices.ContainsFunc(statuses, func(s protocol.Status) bool {
		first := statuses[0]
		return s.Learnt.Root() != first.Learnt.Root() || !slices.Equal(s.Accused, first.Accused) || !slices.Equal(s.Parent, first.Parent)
	})
}

// cameToRest returns a test that the peers have no work left, and have learnt all that one of them holds now.
// They may hold more by then, since a liar can go on bringing entries.
func (w *world) cameToRest() func() bool {
	held := w.heldValue()
	isBusy := func(p *process) bool {
		if len(p.open) > 0 || p.flushing {
			return true
		}
		status := p.peer.Status()
		if core.Settled(p.peer).Root() != status.Learnt.Root() || w.owesRevocation(status.Learnt) {
			return true
		}
		return !status.Learnt.Covers(held) || status.Pending > 0 || status.Branches > 1 || w.needsRepair(p, w.configurationOf(status.Learnt))
	}
	return func() bool { return !slices.ContainsFunc(w.correct(), isBusy) && w.peersAgree() }
}

// needsRepair reports whether p accuses a member, or a spare could fill a vacancy.
func (w *world) needsRepair(p *process, c configuration) bool {
	members := c.members()
	isUnused := func(spare protocol.Card) bool { return !members[spare.ID()] && !c.excludes(spare.ID()) }
	hasVacancy := c.count(protocol.Evicted) > c.count(protocol.Promoted)
	return members.shared(p.accusing) > 0 || hasVacancy && slices.ContainsFunc(w.genesis.Charter().Spares, isUnused)
}
