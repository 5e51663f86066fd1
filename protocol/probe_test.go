package protocol

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/protocol/internal/role/prober"
)

var core = Driver(driver.Key{})

// probeFor ticks member 0's prober, and delivers what it sends.
func (c *cluster) probeFor(ticks int) {
	for range ticks {
		core.Probe(c.peers[0])
		c.run()
	}
}

func (c *cluster) expectVerdict(t *testing.T, member int, want prober.Verdict) {
	t.Helper()
	if got := core.Observed(c.peers[0], peerKey(member)); got != want {
		t.Fatalf("member %d is seen as %+v, and not %+v", member, got, want)
	}
}

func TestProbesShowWhoSignsAndChangeNothing(t *testing.T) {
	c := newCluster(testGenesis())
	c.write(1, []byte("one"))
	c.expectVerdict(t, 1, prober.Verdict{})
	c.probeFor(1)
	c.expectVerdict(t, 1, prober.Verdict{Signs: true})
	c.expectVerdict(t, 2, prober.Verdict{Signs: true})

	core.StopSigning(c.peers[2], "it was told to")
	c.probeFor(prober.IntervalTicks + prober.PatienceTicks)
	c.expectVerdict(t, 1, prober.Verdict{Signs: true})
	c.expectVerdict(t, 2, prober.Verdict{Declines: true})
	if s := c.peers[0].Status(); s.Rounds != 0 || s.Decisions != 1 || s.Joined.Size() != 1 {
		t.Errorf("probes left %d rounds, %d decisions and %d entries", s.Rounds, s.Decisions, s.Joined.Size())
	}

	c.peers[0].Disconnected(peerKey(1))
	c.probeFor(1)
	c.expectVerdict(t, 1, prober.Verdict{})
}

func TestOldAndBorrowedStatementsDoNotMakeASigner(t *testing.T) {
	c := newCluster(testGenesis())
	c.probeFor(1)
	c.write(0, []byte("one"))
	c.write(0, []byte("two"))
	c.probeFor(prober.IntervalTicks)
	c.expectVerdict(t, 1, prober.Verdict{Signs: true})

	// From now on member 1 only repeats what was ever sent, and passes its probes on to member 2.
	old, verifier := slices.Clone(c.sent), NewVerifier(c.genesis)
	for range prober.IntervalTicks + prober.PatienceTicks {
		core.Probe(c.peers[0])
		for _, probe := range flush(c.peers[0]) {
			if probe.To == peerKey(1) {
				c.peers[2].Receive(peerKey(1), c.check(probe.Message))
			}
		}
		for _, answer := range flush(c.peers[2]) {
			c.peers[0].Receive(peerKey(1), c.check(answer.Message))
		}
		for _, data := range old {
			c.peers[0].Receive(peerKey(1), must(verifier.Check(data)))
		}
	}
	c.expectVerdict(t, 1, prober.Verdict{Silent: true})

	c.probeFor(prober.IntervalTicks)
	c.expectVerdict(t, 1, prober.Verdict{Signs: true})
}

func TestAHeldReplicaSignsNothingUntilItIsReleased(t *testing.T) {
	c := newCluster(testGenesis())
	core.HoldSigning(c.peers[1], true)
	skipRecall(c.peers[1])
	c.probeFor(1)
	c.expectVerdict(t, 1, prober.Verdict{})
	core.HoldSigning(c.peers[1], false)
	c.run()
	c.expectVerdict(t, 1, prober.Verdict{Signs: true})
}
