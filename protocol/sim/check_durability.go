package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// checkRestart judges what a peer has found on its disk.
func (w *world) checkRestart(p *process) {
	p.learnt = slices.DeleteFunc(p.learnt, func(value trie.Trie) bool { return !p.hasLearnt(value) })
	if !p.isHonest() {
		return
	}
	if !p.tampered && !p.peer.Status().Joined.Covers(p.lastSigned) {
		w.violate(durability, p.name+" restarted without a value that it had signed")
	}
	for _, proof := range p.peer.Proofs() {
		if !p.accusing[proof.Accused] {
			w.checkProof(p, proof) // it was stored by the flush that the crash cut short
		}
	}
	w.checkStatus(p)
}

func (p *process) hasLearnt(value trie.Trie) bool { return p.hasLearntRoot(value.Root()) }

func (p *process) hasLearntRoot(root protocol.Hash) bool {
	_, learnt := p.peer.Open(protocol.Diff{Anchors: []protocol.Hash{root}})
	return learnt
}

func (w *world) acknowledgedWrites() []*operation {
	return slices.DeleteFunc(slices.Clone(w.truth.operations), func(o *operation) bool { return !o.isWrite() || !o.isDone() })
}

// afterPowerCut returns what p would know if it restarted from what it has synced. It changes nothing.
func (w *world) afterPowerCut(p *process) protocol.Status {
	options := protocol.Options{Genesis: w.genesis, Author: protocol.Author{Identity: p.identity}, Disk: p.disk.synced(), Span: w.span}
	reopened, err := protocol.NewPeer(options)
	if err != nil {
		w.violate(durability, fmt.Sprintf("%s could not restart after a power cut: %v", p.name, err))
		return protocol.Status{}
	}
	return reopened.Status()
}

// checkSyncedSoon demands that what a peer has learnt would outlast a power cut two ticks later.
func (w *world) checkSyncedSoon() {
	peers := w.correct()
	if len(peers) == 0 {
		return
	}
	p := pick(w, peers) // one is enough, since reopening a disk is slow
	learnt := w.truth.copyOf(p.peer.Status().Learnt)
	w.runFor(2 * protocol.TickMillis)
	if !w.afterPowerCut(p).Learnt.Covers(learnt) {
		w.violate(durability, p.name+" leaves a certificate unsynced")
	}
}

// checkDisks demands that a power cut now would leave each acknowledged write with every honest replica that
// signed for it, whether that replica is up or not. It needs no quorum, and holds however many replicas lie.
func (w *world) checkDisks() {
	writes := w.acknowledgedWrites()
	for _, p := range w.filter(func(p *process) bool { return p.isHonest() && !p.tampered && p.signatures > 0 }) {
		id, kept := p.id(), w.afterPowerCut(p).Joined
		for _, o := range writes {
			if w.truth.signersOf(o.learnt)[id] && !kept.Has(o.origin.Entry) {
				w.violate(durability, fmt.Sprintf("%s signed for %s, and a power cut would lose it", p.name, o))
			}
		}
	}
}

// heldValue is the union of what the correct peers have joined, less what is uncertified and may be refused.
func (w *world) heldValue() (held trie.Trie) {
	for _, p := range w.correct() {
		if p.thief == nil { // or else it may yet be taken over
			status := p.peer.Status()
			doubtful := slices.DeleteFunc(status.Joined.Minus(status.Learnt).Keys(), func(key trie.Key) bool { return !w.mayBeRefused(key) })
			held = held.Union(w.truth.copyOf(status.Joined).Minus(trie.Of(doubtful...)))
		}
	}
	return held
}

// heldWrites lists the acknowledged writes that a correct peer holds, and so must survive whoever lies.
func (w *world) heldWrites() []*operation {
	held := w.heldValue()
	return slices.DeleteFunc(w.acknowledgedWrites(), func(o *operation) bool { return !held.Has(o.origin.Entry) })
}

// checkStillHeld is what a network without a quorum owes: it stops, and loses nothing.
func (w *world) checkStillHeld(writes []*operation) {
	held := w.heldWrites()
	for _, o := range writes {
		if !slices.Contains(held, o) {
			w.violate(durability, fmt.Sprintf("no correct peer holds %s any more", o))
		}
	}
}

// checkLearntByAll is what a network that has made progress owes.
func (w *world) checkLearntByAll(writes []*operation) {
	for _, p := range w.correct() {
		learnt := p.peer.Status().Learnt
		for _, o := range writes {
			if !learnt.Has(o.origin.Entry) {
				w.violate(durability, fmt.Sprintf("%s is lost to %s", o, p.name))
			}
		}
	}
}
