package testnet

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/node/api"
)

// awaitSeen waits until what one node says of another passes a test.
func (r rig) awaitSeen(viewer, subject string, test func(api.Member) bool) {
	r.t.Helper()
	r.await(func(ctx context.Context) error {
		members, err := must(r.Client(viewer)).Members(ctx)
		if err != nil {
			return err
		}
		m := members[slices.IndexFunc(members, func(m api.Member) bool { return r.Name(m.ID) == subject })]
		if !test(m) {
			return fmt.Errorf("%s says of %s: %+v", viewer, subject, m)
		}
		return nil
	})
}

func signs(m api.Member) bool { return m.Signing != nil && *m.Signing }

// These liars answer every hello, and prove that they hold their keys.
func TestMembersThatOnlyClaimToSignAreNotCounted(t *testing.T) {
	t.Parallel()
	r := up(t, 3, 1)
	r.do(func(ctx context.Context) error { return r.Misbehave(ctx, "r2", liar.Silent) })
	r.do(func(ctx context.Context) error { return r.Misbehave(ctx, "r3", liar.Garbage) })
	for _, viewer := range []string{"r1", "s1"} {
		for _, subject := range []string{"r2", "r3"} {
			r.awaitSeen(viewer, subject, func(m api.Member) bool { return m.Reachable && !signs(m) && strings.Contains(m.Problem, "unsigned") })
		}
		if s := must(must(r.Client(viewer)).Status(t.Context())); s.Ready() == nil || s.Margin != -1 {
			t.Errorf("%s is ready, with a margin of %d", viewer, s.Margin)
		}
	}
	r.do(func(ctx context.Context) error { return r.Misbehave(ctx, "r2", liar.Honest) })
	r.awaitSeen("r1", "r2", signs)
}

func TestQuickRestartsAreNotTakenForCopies(t *testing.T) {
	t.Parallel()
	r := up(t, 2, 1)
	traffic := r.startTraffic("r1")
	for i := range 8 {
		must(0, r.Kill("r2"))
		r.restart("r2")
		if i%2 == 1 { // the others die while they search
			traffic.awaitMore(3)
		}
	}
	r.awaitMembers([]string{"r1", "r2"})
	for _, viewer := range r.Names() {
		r.awaitSeen(viewer, "r2", func(m api.Member) bool { return signs(m) && m.Copies == "" })
	}
}
