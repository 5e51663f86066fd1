package sim

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// checkOutcome judges what one flush of an honest peer brought about.
func (w *world) checkOutcome(p *process, outcome protocol.Outcome) {
	if !p.isHonest() {
		return
	}
	for _, dropped := range outcome.Dropped {
		senders := w.filter(func(q *process) bool { return q.address() == dropped.From })
		if len(senders) == 1 && senders[0].isHonest() && !senders[0].lentItsConnection {
			w.violate(cooperation, fmt.Sprintf("%s dropped a message of %s: %v", p.name, senders[0].name, dropped.Why))
		}
	}
	for _, learnt := range outcome.Learnt {
		w.checkLearnt(p, learnt)
		if learnt.Transition && p.key != nil {
			w.checkErasure(p, w.configurationOf(learnt.Value))
		}
	}
	if outcome.Synced > 0 && len(p.disk.unsynced) > 0 {
		w.violate(durability, p.name+" says that its journal is synced, and it is not")
	}
	for _, proof := range outcome.Accused {
		w.checkProof(p, proof)
	}
	for _, done := range outcome.Done {
		w.checkDone(p, done)
	}
	for _, failure := range core.TakeFailures(p.peer) {
		w.checkFailure(p, failure)
	}
}

// checkSignature demands that an honest replica signs only values that it has recorded as joined, in a chain, and in their periods.
func (w *world) checkSignature(p *process, s signature) {
	if s.root == p.lastSigned.Root() {
		return
	}
	joined := p.recordedValue(w.truth.copyOf(p.peer.Status().Joined), s.root)
	if joined.Root() != s.root || !joined.Covers(p.lastSigned) {
		w.violate(authenticity, p.name+" is honest, and signed a value that does not contain its last one")
	}
	if period := w.periodOf(w.configurationOf(joined)); s.period != period {
		w.violate(validity, fmt.Sprintf("%s signed in period %d for a configuration of period %d", p.name, s.period, period))
	}
	p.lastSigned = joined
}

// recordedValue goes back from the joined value through the disk's records of it, until it has this root or there is no earlier one.
func (p *process) recordedValue(value trie.Trie, root protocol.Hash) trie.Trie {
	for value.Root() != root {
		record := p.disk.readable[string(binary.BigEndian.AppendUint64([]byte{'v'}, value.Size()))]
		if len(record) <= len(root) {
			break
		}
		for gained := range slices.Chunk(record[len(root):], trie.KeySize) {
			value = value.Minus(trie.Of(trie.Key(gained)))
		}
	}
	return value
}

// checkErasure demands that the flush which learns a transition leaves a thief nothing to steal.
func (w *world) checkErasure(p *process, certified configuration) {
	if !p.key.destroyed && (certified.excludes(p.id()) || p.key.period < w.periodOf(certified)) {
		w.violate(erasure, fmt.Sprintf("%s has learnt a transition, and keeps its key of period %d", p.name, p.key.period))
	}
}

// checkDestruction demands that a replica destroys its key only once the certificate of its removal is synced.
// Were that lost, the others might need a key that is gone.
func (w *world) checkDestruction(p *process) {
	if p.isHonest() && !w.configurationOf(w.afterPowerCut(p).Learnt).excludes(p.id()) {
		w.violate(durability, p.name+" destroyed its key, and has synced no certificate of its removal")
	}
}

// checkRepair judges the mark of a change that an honest peer stores, and that the administrators did not make.
func (w *world) checkRepair(p *process, m mark) {
	isSpare := slices.ContainsFunc(w.genesis.Charter().Spares, func(card protocol.Card) bool { return card.ID() == m.replica })
	switch {
	case m.kind == protocol.Evicted && !w.isConvictable(m.replica):
		w.violate(authenticity, p.name+" stored the eviction of an honest replica")
	case !slices.Contains([]protocol.MarkKind{protocol.Evicted, protocol.Promoted}, m.kind):
		w.violate(validity, p.name+" stored a change that the administrators never made")
	case m.kind == protocol.Promoted && !isSpare:
		w.violate(validity, p.name+" stored the promotion of a replica that is no spare")
	}
}

// checkStatus holds of an honest peer at any time.
func (w *world) checkStatus(p *process) {
	status := p.peer.Status()
	for accused := range p.accusing {
		if !slices.Contains(status.Accused, accused) {
			w.violate(accusationStability, p.name+" has forgotten an accusation")
		}
	}
	if status.Refusal != "" && !p.tampered {
		w.violate(cooperation, fmt.Sprintf("nobody tampered with %s, and it refuses to sign: %s", p.name, status.Refusal))
	}
	if slices.ContainsFunc(w.truth.illegal, status.Joined.Has) {
		w.violate(validity, p.name+" joined an entry that nobody was entitled to propose")
	}
}
