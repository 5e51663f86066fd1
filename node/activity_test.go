package node

import "testing"

func TestAClientDoesWithoutGossipOnlyWhileItIsBusyAndUnwatched(t *testing.T) {
	a, needsGossip := newActivity(), true
	for _, step := range []struct {
		what            string
		ticks           int
		busy, watched   bool
		wantNeedsGossip bool
	}{
		{"a short burst", leaveAtTicks - 1, true, false, true},
		{"a pause", leaveAtTicks, false, false, true},
		{"a long burst", 10 * leaveAtTicks, true, false, false},
		{"a short pause", leaveAtTicks - 1, false, false, false},
		{"the rest of a long one", 1, false, false, true},
		{"another burst", leaveAtTicks, true, false, false},
		{"a watcher", 1, true, true, true},
		{"a watched burst", 10 * leaveAtTicks, true, true, true},
	} {
		for range step.ticks {
			a.tick(step.busy, step.watched)
		}
		if len(a.changes) > 0 {
			needsGossip = <-a.changes
		}
		if needsGossip != step.wantNeedsGossip {
			t.Errorf("after %s, needing gossip is %t", step.what, needsGossip)
		}
	}
}
