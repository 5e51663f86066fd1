package compat

import "testing"

func TestANodeCatchesUpFromTheOtherRelease(t *testing.T) {
	begin(t)
	inBothDirections(t, func(t *testing.T, ahead, behind binary) {
		w := found(t, oldRala, 3, 1, 1)
		source, laggard := w.nodes["r1"], w.nodes["o1"]
		written := history{}
		// Nothing is written while the laggard runs, so gossip cannot stand in for catch-up.
		catchUp := func() {
			t.Helper()
			w.settle()
			laggard.start(behind)
			w.settle()
			written.expectHeldBy(laggard)
			expectEveryKind(laggard)
		}

		// From nothing, over more than one page.
		w.start(ahead, "r1", "r2", "r3", "s1")
		writeEveryKind(source)
		written.putLarge(source, "large")
		written.putMany(source, "early", longRun)
		catchUp()
		laggard.stop()

		// From where it left off, through a fork, its proof and a change of the members.
		liar := w.fork(ahead)
		written.putLarge(source, "larger")
		written.putMany(source, "late", 20)
		catchUp()
		w.expectAccused(liar)
	})
}
