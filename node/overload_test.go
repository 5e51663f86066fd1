package node

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

func TestOverloadSaysWhoseShareIsFullAndLosesNothing(t *testing.T) {
	const ownShare = "the share of this node's own callers is full"
	dirs, ctx := found(t, 2), t.Context()
	node := must(Start(dirs[0], Options{}))
	defer node.Close()
	remote, _ := dirs[0].Remote()

	// With the other member down nothing finishes. One write is accepted, and reads take the rest of the share.
	accepted, _, err := api.Batch{Operations: []api.Operation{api.SetAdd("s", "accepted")}}.Encode()
	must(0, err)
	refusal := must(loop.Call(ctx, node.loop, func(p *protocol.Peer) (err error) {
		for _, err = p.Write(accepted); err == nil; {
			_, err = p.Read()
		}
		return err
	}))
	if !errors.Is(refusal, protocol.ErrOverloaded) {
		t.Fatal(refusal)
	}
	exchange{"POST /v1/sets/s", "", `{"add": ["refused"]}`, http.StatusTooManyRequests, ownShare}.check(t, remote)
	exchange{"GET /v1/sets/s", "", "", http.StatusTooManyRequests, ownShare}.check(t, remote)
	for _, service := range []api.Service{node, remote} {
		_, err := service.Apply(ctx, api.Batch{Operations: []api.Operation{api.SetAdd("s", "refused")}})
		wantError(t, err, ownShare)
		if !errors.Is(err, api.ErrOverloaded) {
			t.Errorf("%T gives %v, which is no overload", service, err)
		}
	}

	must(0, dirs[1].SetSettings(Settings{Listen: loopback, API: DefaultAPI, Peers: must(node.Status(ctx)).Addrs}))
	start(t, dirs[1], nil)
	eventually(t, "there is room again", func() bool {
		_, err := remote.Apply(ctx, api.Batch{Operations: []api.Operation{api.SetAdd("s", "later")}})
		return err == nil
	})
	if elements := list(t, remote, api.Quorum); !slices.Equal(elements, []string{"accepted", "later"}) {
		t.Errorf("the set has %q", elements)
	}
}

func TestAFullShareAtTheMembersIsNotBlamedOnTheNodesCallers(t *testing.T) {
	cause := fmt.Errorf("%w: the members' intake is full for all writers", protocol.ErrOverloaded)
	if err := new(Node).apiError(context.Background(), cause); !errors.Is(err, api.ErrOverloaded) || err.Error() != cause.Error() {
		t.Errorf("the caller is told %q", err)
	}
}
