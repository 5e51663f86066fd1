package sim

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// finish demands of the correct peers all that they owe, and judges the whole run.
// If they are no quorum, the reserves are started again and progress is demanded once more.
func (w *world) finish(reserves ...*process) error {
	acknowledged, held := w.acknowledgedWrites(), w.heldWrites()
	w.checkDisks()
	progress := w.demandProgress()
	if !progress && len(reserves) > 0 {
		for _, p := range reserves {
			p.resume()
		}
		progress = w.demandProgress()
		w.reached["quorum came back"] = progress
	}
	progress = progress && w.maybeLeaveBacklogs() && w.maybeFlood(reserves)
	w.reached["progress"], w.reached["no quorum"] = progress, !progress

	switch {
	case !progress:
		w.checkStillHeld(held)
	case w.isForkFree():
		w.checkLearntByAll(acknowledged)
	default:
		w.checkLearntByAll(held)
	}
	if progress {
		w.checkCountsForEver()
	}
	w.checkCompleteness()
	if !w.runUntil(w.peersAgree) {
		w.violate(agreement, "the correct peers never agree on what is certified and who is accused\n"+w.describe())
	}
	w.checkSyncedSoon()
	w.checkSurvivors()
	if w.failure == nil && w.isForkFree() {
		w.reached["two thirds held against liars"] = len(w.liars()) > 0
		w.checkLinearizable()
	}
	return w.failure
}

func (w *world) checkSurvivors() {
	// A peer's objects are on its disk only after a flush.
	w.runUntil(func() bool { return !slices.ContainsFunc(w.correct(), func(p *process) bool { return p.flushing }) })
	if w.failure != nil {
		return
	}
	for _, p := range w.correct() {
		w.checkStatus(p)
		w.checkObjects(p, p.objects())
		w.checkLog(p)
		c := w.configurationOf(p.peer.Status().Learnt)
		w.reached["succession"], w.reached["racing successions"] = c.count(succeeded) > 0, len(core.InOffice(p.peer)) > 1
		w.reached["eviction"], w.reached["promotion"] = c.count(protocol.Evicted) > 0, c.count(protocol.Promoted) > 0
	}
}
