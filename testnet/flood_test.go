package testnet

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// awaitFlooding waits until a node's status names just these members as flooding.
func (r rig) awaitFlooding(viewer string, want ...string) {
	r.t.Helper()
	r.await(func(ctx context.Context) error {
		status, err := must(r.Client(viewer)).Status(ctx)
		var named []string
		for _, id := range status.Flooding {
			named = append(named, r.Name(id))
		}
		if err == nil && !slices.Equal(named, want) {
			err = fmt.Errorf("%s names %v as flooding, and not %v; it has %d entries", viewer, named, want, status.Size)
		}
		return err
	})
}

func (r rig) awaitSample(viewer, sample string) {
	r.t.Helper()
	r.await(func(ctx context.Context) error {
		response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, r.url(viewer)+"/metrics", nil)))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		page, err := io.ReadAll(response.Body)
		if err == nil && !strings.Contains(string(page), sample) {
			err = fmt.Errorf("the metrics of %s lack %s", viewer, sample)
		}
		return err
	})
}

func TestAFloodingMemberIsNamedStopsNothingAndCanBeRemoved(t *testing.T) {
	if testing.Short() {
		t.Skip("it floods for several seconds")
	}
	r, honest := up(t, 3, 0), []string{"r1", "r3"}
	flooder := must(r.Card("r2")).ID()
	traffic := r.startTraffic(honest...)
	traffic.awaitMore(20)
	r.awaitFlooding("r1")

	r.misbehave("r2", liar.Flood)
	for _, name := range honest {
		r.awaitFlooding(name, "r2")
	}
	r.awaitSample("r1", fmt.Sprintf("rala_peer_flooding{replica=%q} 1", protocol.Short(flooder)))
	r.expectEverywhere(traffic.awaitMore(20), honest...)

	r.do(func(ctx context.Context) error {
		remote, administrator := must(r.Client("r1")), must(keys.LoadIdentity(r.AdministratorPath()))
		removal := must(r.genesis.NewChange(must(remote.Status(ctx)).Parent, []protocol.Mark{protocol.Remove(flooder)}, administrator))
		_, err := remote.Submit(ctx, api.Entry{Header: removal.Header, Body: removal.Body})
		return err
	})
	r.awaitMembers(honest)
	r.awaitFlooding("r1")
	r.expectEverywhere(traffic.awaitMore(20), honest...)
}

// regrant replaces a node's grant in the genesis by a like one in the value.
func (r rig) regrant(name string) {
	r.t.Helper()
	grant := founders.OwnGrant(must(r.Card(name)).Card, name)
	grant.Generation = 1
	motion := protocol.Motion{Charter: r.genesis.Charter(), Grants: []protocol.GrantTerms{grant}, Revoke: []protocol.Revocation{{Key: grant.Key}}}
	must(0, motion.Sign(must(keys.LoadIdentity(r.AdministratorPath()))))
	r.do(func(ctx context.Context) error {
		_, err := must(r.Client(name)).Enact(ctx, api.Motion{File: motion.JSON()})
		return err
	})
}

func TestAMemberThatStopsFloodingServesAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits until the flood is forgotten")
	}
	r := upAs(t, Shape{Replicas: 3, Quorum: protocol.Majority, Version: 2, Writers: protocol.ListedWriters})
	r.regrant("r2")
	traffic := r.startTraffic("r1", "r3")
	r.misbehave("r2", liar.Flood)
	r.awaitFlooding("r1", "r2")
	r.misbehave("r2", liar.Honest)
	r.awaitFlooding("r1")
	r.do(func(ctx context.Context) error { return r.add(ctx, "r2", "afterwards") })
	r.expectEverywhere(append(traffic.awaitMore(20), "afterwards"), r.Names()...)
	r.awaitMembers(r.Names())
}
