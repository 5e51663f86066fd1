package testnet

import (
	"context"
	"testing"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

func (r rig) misbehave(name string, mode liar.Mode) {
	r.t.Helper()
	r.do(func(ctx context.Context) error { return r.Misbehave(ctx, name, mode) })
}

var (
	version1          = Shape{Replicas: 3, Spares: 1, Quorum: protocol.Majority}
	withOpenWriters   = Shape{Replicas: 3, Spares: 1, Quorum: protocol.Majority, Version: 2}
	withListedWriters = Shape{Replicas: 3, Spares: 1, Quorum: protocol.Majority, Version: 2, Writers: protocol.ListedWriters}
)

// onEachKind runs a test on each kind of network whose entries differ.
func onEachKind(t *testing.T, name string, test func(*testing.T, Shape)) {
	for kind, shape := range map[string]Shape{"version 1": version1, "open writers": withOpenWriters, "listed writers": withListedWriters} {
		t.Run(name+"/"+kind, func(t *testing.T) { test(t, shape) })
	}
}

func TestALiarIsProvedEvictedAndReplaced(t *testing.T) {
	for mode, offence := range map[liar.Mode]protocol.Offence{
		liar.Equivocate: protocol.Equivocation, liar.Omit: protocol.Omission, liar.Forge: protocol.Forgery,
	} {
		onEachKind(t, string(mode), func(t *testing.T, shape Shape) {
			r, honest := upAs(t, shape), []string{"r1", "r3", "s1"}
			traffic := r.startTraffic(honest...)
			traffic.awaitMore(20)
			r.misbehave("r2", mode)
			r.awaitMembers(honest, "r2")
			r.expectEverywhere(traffic.awaitMore(20), honest...)
			r.do(func(ctx context.Context) error {
				proof, err := r.AwaitProof(ctx, "s1", "r2")
				if err != nil {
					return err
				}
				if proof.Offence != offence {
					t.Errorf("the offence is %s", proof.Offence)
				}
				return proof.Verify(r.genesis)
			})
		})
	}
}

func TestWhatLeavesNoProofConvictsNobodyAndStopsNothing(t *testing.T) {
	r := upAs(t, withListedWriters)
	traffic := r.startTraffic("r1", "r3", "s1")
	for _, mode := range []liar.Mode{liar.Silent, liar.Garbage, liar.Stale, liar.Honest} {
		r.misbehave("r2", mode)
		traffic.awaitMore(100)
	}
	r.expectEverywhere(traffic.written(), r.Names()...)
	r.awaitMembers([]string{"r1", "r2", "r3"})
}

func TestFiveReplicasWithTwoLiarsEndAsFiveHonestMembers(t *testing.T) {
	r, honest := up(t, 5, 2), []string{"r1", "r3", "r5", "s1", "s2"}
	r.misbehave("r2", liar.Equivocate)
	r.misbehave("r4", liar.Forge)
	traffic := r.startTraffic("r1", "r3", "s2")
	r.awaitMembers(honest, "r2", "r4")
	r.expectEverywhere(traffic.awaitMore(20), honest...)
}

func TestAForkHealsWithGossipDroppingEverything(t *testing.T) {
	r, honest := up(t, 3, 1), []string{"r2", "r3", "s1"}
	for _, name := range r.Names() {
		r.do(func(ctx context.Context) error {
			return changeFaults(ctx, must(r.Client(name)), func(c *faultConfig) { c.GossipLoss = 1 })
		})
	}
	r.do(func(ctx context.Context) error {
		_, err := r.Fork(ctx, "r1", theSet, [2]string{"left", "right"})
		return err
	})
	r.awaitMembers(honest, "r1")
	r.expectEverywhere([]string{"left", "right"}, honest...)
}

func TestASubscriberHearsOfEachAccusationOnce(t *testing.T) {
	r := up(t, 5, 0)
	r.startTraffic("r1")
	r.misbehave("r2", liar.Forge)
	r.awaitMembers([]string{"r1", "r3", "r4", "r5"}, "r2")
	var peers, accused []string
	for _, n := range r.Status(t.Context()).Nodes {
		peers = append(peers, n.Addrs[0])
	}
	subscriber := must(client.Dial(t.Context(), client.Options{Genesis: r.genesis, Peers: peers}))
	defer subscriber.Close()
	for proof, err := range subscriber.Accusations(t.Context()) {
		accused = append(accused, r.Name(must(proof, err).Accused))
		if len(accused) == 2 {
			break
		}
		r.misbehave("r3", liar.Omit)
	}
	if accused[0] != "r2" || accused[1] != "r3" {
		t.Errorf("it heard of %v", accused)
	}
}
