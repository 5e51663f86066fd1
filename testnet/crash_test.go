package testnet

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rala-project/rala/node/api"
)

var three = []string{"r1", "r2", "r3"}

func TestAnyOneOfThreeMayBeKilled(t *testing.T) {
	r := up(t, 3, 0)
	traffic := r.startTraffic(three...)
	for i, victim := range three {
		must(0, r.Kill(victim))
		written := traffic.awaitMore(50)
		r.expectEverywhere(written, slices.Delete(slices.Clone(three), i, i+1)...)
		r.restart(victim)
		r.await(func(ctx context.Context) error { return r.holds(ctx, victim, api.Local, written) })
	}
	r.awaitMembers(three)
}

func TestKillingEveryPeerLosesNoAcknowledgedWrite(t *testing.T) {
	onEachKind(t, "thrice", killEveryPeer)
}

func killEveryPeer(t *testing.T, shape Shape) {
	r := upAs(t, shape)
	traffic := r.startTraffic(r.Names()...)
	for range 3 {
		traffic.awaitMore(50)
		var killers sync.WaitGroup
		for _, name := range r.Names() {
			killers.Go(func() { must(0, r.Kill(name)) })
		}
		killers.Wait()
		r.do(r.Up)
		r.expectEverywhere(traffic.written(), r.Names()...)
	}
	r.awaitMembers(three)
}

func TestCatchUpResumesHoweverOftenItIsInterrupted(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes 20 MiB")
	}
	r := up(t, 3, 0)
	must(0, r.Kill("r3"))
	var written []string
	for i := range 40 {
		element := fmt.Sprint(i, strings.Repeat("x", 1<<19)) // eight fill a page
		r.do(func(ctx context.Context) error { return r.add(ctx, "r1", element) })
		written = append(written, element)
	}
	interruptions := 0
	for size := uint64(0); size < uint64(len(written)); interruptions++ {
		r.restart("r3")
		r.await(func(ctx context.Context) error {
			status, err := must(r.Client("r3")).Status(ctx)
			if err == nil && status.Size <= size {
				return fmt.Errorf("r3 stays at size %d", status.Size)
			}
			size = max(size, status.Size)
			return err
		})
		must(0, r.Kill("r3"))
	}
	r.restart("r3")
	r.await(func(ctx context.Context) error { return r.holds(ctx, "r3", api.Local, written) })
	r.awaitMembers(three)
	t.Logf("%d interruptions", interruptions)
}
