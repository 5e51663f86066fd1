package testnet

import (
	"context"
	"testing"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func TestADecisionAndAnAccusationReachTwentySevenPeers(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts 27 processes")
	}
	r := upAs(t, Shape{Replicas: 7, Observers: 20, Quorum: protocol.Majority})
	r.misbehave("r7", liar.Forge)
	r.do(func(ctx context.Context) error { return r.add(ctx, "o1", "news") })
	for _, name := range r.Names() {
		r.await(func(ctx context.Context) error { return r.holds(ctx, name, api.Local, []string{"news"}) })
		r.do(func(ctx context.Context) error {
			_, err := r.AwaitProof(ctx, name, "r7")
			return err
		})
	}
}
