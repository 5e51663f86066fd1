package sim

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// patience is far more than any run needs on a sound network.
const patience = 60_000

// calm ends the faults of the network, the disks and the power, and brings every process back.
func (w *world) calm() {
	w.network.loss, w.network.blocks = 0, nil
	w.mend(w.chance(0.3))
	for _, p := range w.processes {
		if p.fuse, p.disk.full = 0, false; p.blownAt != "" {
			p.crash()
		}
	}
	w.startAll()
}

// thinOut stops honest replicas for good, as long as the rest still owe progress.
func (w *world) thinOut() {
	for _, i := range w.random.Perm(len(w.processes)) {
		victim := w.processes[i]
		rest := w.those(func(p *process) bool { return p.isCorrect() && p != victim })
		if victim.key == nil || !victim.isCorrect() || len(rest) == 0 {
			continue
		}
		if w.owesAll(rest) {
			victim.crash()
			victim.retired = true
		}
	}
}

// finish demands of the surviving honest peers all that they owe, and judges the whole run.
func (w *world) finish() error {
	owed := w.owedWrites()
	if w.settle() {
		w.truth.reached["progress"] = 1
		w.checkNothingLost(owed)
	}
	w.checkAgreement()
	w.checkCompleteness()
	for _, p := range w.those((*process).isCorrect) {
		w.checkStatus(p, p.peer.Status())
	}
	if w.failure == nil && !w.truth.anyoneLied {
		w.checkLinearizable()
	}
	return w.failure
}

// owedWrites lists the acknowledged writes that must survive. If a replica
// lied, that takes an honest peer that holds them.
func (w *world) owedWrites() (owed []*operation) {
	for _, o := range w.truth.operations {
		holds := func(p *process) bool {
			return p.isCorrect() && slices.ContainsFunc(w.truth.carriers[string(o.encoded)], p.peer.Status().Joined.Has)
		}
		if o.encoded != nil && o.isDone() && (!w.truth.anyoneLied || len(w.those(holds)) > 0) {
			owed = append(owed, o)
		}
	}
	return owed
}

// settle waits until every operation is done and every repair made. It reports
// false if the survivors turn out to be no quorum.
func (w *world) settle() bool {
	correct := w.those((*process).isCorrect)
	if len(correct) == 0 {
		return false
	}
	w.add(pick(w, correct))
	return w.await("the operations finish and the network heals", func() bool {
		return w.allDone() && w.inStep() && w.healed()
	})
}

// await ends early, and without blame, once the peers agree on a base and are no quorum for what is pending.
func (w *world) await(what string, done func() bool) bool {
	stuck := func() bool {
		correct := w.those((*process).isCorrect)
		return len(correct) == 0 || w.inStep() && !w.owesAll(correct)
	}
	if !w.runUntil(func() bool { return done() || stuck() }) {
		w.violate(liveness, fmt.Sprintf("a quorum is up, and it never happens that %s\n%s", what, w.describe()))
	}
	if w.failure != nil || !done() {
		w.truth.reached["no quorum"] = 1
		return false
	}
	return true
}

func (w *world) allDone() bool {
	for _, p := range w.those((*process).isCorrect) {
		for _, o := range p.tickets {
			if !o.isDone() {
				return false
			}
		}
	}
	return true
}

// inStep reports whether the correct peers agree on the configuration and on who is accused.
func (w *world) inStep() bool {
	var first protocol.Status
	for i, p := range w.those((*process).isCorrect) {
		status := p.peer.Status()
		if i == 0 {
			first = status
		}
		if !slices.Equal(status.Accused, first.Accused) || !slices.Equal(status.Parent, first.Parent) {
			return false
		}
	}
	return true
}

func (w *world) healed() bool {
	for _, p := range w.those((*process).isCorrect) {
		status := p.peer.Status()
		accusedMember := slices.ContainsFunc(status.Members, func(id protocol.ReplicaID) bool { return slices.Contains(status.Accused, id) })
		evicted, promoted := map[protocol.ReplicaID]bool{}, map[protocol.ReplicaID]bool{}
		for _, e := range w.effects(p, status.Learnt.Minus(trie.Of(slices.Collect(maps.Keys(w.truth.changes))...))) {
			for _, id := range e.in {
				w.truth.reached["promotion"], promoted[id] = 1, true
			}
			for _, id := range e.out {
				w.truth.reached["eviction"], evicted[id] = 1, true
			}
		}
		if accusedMember || status.Pending > 0 || status.Branches > 1 || len(evicted) > len(promoted) && len(status.Spares) > 0 {
			return false
		}
	}
	return true
}

func (w *world) checkNothingLost(owed []*operation) {
	// A liar that has not been caught can still answer a plain read with an old value.
	holdsAll := func(p *process) bool {
		learnt := p.peer.Status().Learnt
		return !slices.ContainsFunc(owed, func(o *operation) bool {
			return !slices.ContainsFunc(w.truth.carriers[string(o.encoded)], learnt.Has)
		})
	}
	if w.truth.anyoneLied && !w.await("every acknowledged write reaches every peer", func() bool {
		return len(w.those(func(p *process) bool { return p.isCorrect() && !holdsAll(p) })) == 0
	}) {
		return
	}
	reader := pick(w, w.those((*process).isCorrect))
	last := w.read(reader)
	if !w.await("a last read finishes", func() bool { return last.isDone() || !reader.isCorrect() }) || !last.isDone() {
		return
	}
	for _, o := range owed {
		if o.kind == put {
			continue // a later one may have replaced it, which is for porcupine to judge
		}
		removed := slices.ContainsFunc(w.truth.operations, func(r *operation) bool { return r.kind == remove && r.element == o.element })
		if present := last.saw>>o.element&1 == 1; o.kind == remove && present || !removed && !present {
			w.violate(durability, fmt.Sprintf("%s is lost", o))
		}
	}
}

func (w *world) describe() (text string) {
	for _, p := range w.those((*process).isUp) {
		s := p.peer.Status()
		text += fmt.Sprintf("  %s: %s, honest %t, signing %t, learnt %d, joined %d, period %d, %d members, %d pending, %d branches, %d accused\n",
			p.name, s.Role, p.isHonest(), s.Signing, s.Learnt.Size(), s.Joined.Size(), s.Period, len(s.Members), s.Pending, s.Branches, len(s.Accused))
	}
	return text
}
