//go:build unix

package testnet

import (
	"context"
	"flag"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/rala-project/rala/internal/liar"
)

var (
	kills     = flag.Int("kills", 6, "how many kill -9s each chaos test deals")
	chaosSeed = flag.Uint64("seed", 1, "picks the faults and the operations")
)

func TestHistoriesAreLinearizableUnderFaults(t *testing.T) {
	for name, network := range map[string]faultConfig{
		"sound network":  {Mode: liar.Honest},
		"no gossip":      {Mode: liar.Honest, GossipLoss: 1},
		"lossy catch-up": {Mode: liar.Honest, CatchUpLoss: 0.3},
	} {
		if !testing.Short() || name == "sound network" {
			t.Run(name, func(t *testing.T) { runChaos(up(t, 3, 1), network) })
		}
	}
}

func runChaos(r rig, network faultConfig) {
	random, members := rand.New(rand.NewPCG(*chaosSeed, 0)), slices.Clone(three)
	impair := func(names ...string) {
		for _, name := range names {
			r.do(func(ctx context.Context) error {
				return changeFaults(ctx, must(r.Client(name)), func(c *faultConfig) { *c = network })
			})
		}
	}
	impair(r.Names()...)
	h := r.startClients(8, *chaosSeed)
	// Each fault lasts for some operations, so a network that stalls under one fails the run.
	const perFault = 40
	killed := 0
	for killed < *kills {
		if killed+len(r.peers) > *kills/2 && members[0] == "r1" {
			// A forger is replaced like any liar, and misleads nobody meanwhile.
			r.misbehave("r1", liar.Forge)
			members = []string{"r2", "r3", "s1"}
			r.awaitMembers(members, "r1")
		}
		victims := []string{members[random.IntN(len(members))]}
		switch random.IntN(8) {
		case 0, 1:
			process, _ := r.nodeDir(victims[0]).Process()
			must(0, syscall.Kill(process.PID, syscall.SIGSTOP))
			h.awaitMore(perFault)
			must(0, syscall.Kill(process.PID, syscall.SIGCONT))
			continue
		case 2:
			victims = r.Names()
		}
		for _, victim := range victims {
			must(0, r.Kill(victim))
			killed++
		}
		if len(victims) == 1 {
			h.awaitMore(perFault)
		}
		r.restart(victims...)
		impair(victims...)
		h.awaitMore(1 + random.IntN(perFault))
	}
	r.awaitMembers(members, "r1")
	r.t.Logf("%d kill -9s; %s", killed, h.judge(members))
}
