package testnet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

// latePrefix starts each element that was signed after its writer's revocation had returned.
const latePrefix = "late-"

// upWithGrants starts a network of version 2, in which each node may write a set of its own.
func upWithGrants(t *testing.T, shape Shape) rig {
	shape.Quorum, shape.Version, shape.Writers = protocol.Majority, 2, protocol.ListedWriters
	return upAs(t, shape)
}

func (r rig) enactThrough(name string, motion protocol.Motion) {
	r.t.Helper()
	motion.Charter = r.genesis.Charter()
	must(0, motion.Sign(must(keys.LoadIdentity(r.AdministratorPath()))))
	r.do(func(ctx context.Context) error {
		_, err := must(r.Client(name)).Enact(ctx, api.Motion{File: motion.JSON()})
		return err
	})
}

// signBackdated signs an addition with a node's key, as if it had been made before anything else.
func (r rig) signBackdated(name, element string) api.Entry {
	author := protocol.Author{Identity: must(keys.LoadIdentity(filepath.Join(r.Dir(), name, "identity.key")))}
	operations, _, err := api.Batch{Operations: []api.Operation{api.SetAdd(r.setOf(name), element)}}.Encode()
	must(0, err)
	entry := r.genesis.NewEntry(author, 0, protocol.Salt{}, operations)
	return api.Entry{Header: entry.Header, Body: entry.Body}
}

func (r rig) submit(ctx context.Context, through string, entry api.Entry) error {
	_, err := must(r.Client(through)).Submit(ctx, entry)
	return err
}

// expectOnlyTimely demands that these nodes have all the acknowledged elements, and no late one in the revoked writer's set.
func (r rig) expectOnlyTimely(revoked string, acknowledged []string, names ...string) {
	r.t.Helper()
	r.expectEverywhere(acknowledged, names...)
	for _, name := range names {
		listed := 0
		for element, err := range client.New(must(r.Client(name))).SetList(r.t.Context(), r.setOf(revoked)) {
			if err != nil || strings.HasPrefix(element, latePrefix) {
				r.t.Fatalf("%s lists %q: %v", name, element, err)
			}
			listed++
		}
		if listed == 0 {
			r.t.Fatalf("%s lists nothing of %s, not even what was timely", name, revoked)
		}
	}
}

// writeUntilDenied has several callers write through a node, and returns what was acknowledged once each has had a late write denied.
func (r rig) writeUntilDenied(name string, isRevoked *atomic.Bool, count *atomic.Int64) (wait func() []string) {
	const callers = 4
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	acknowledged := make([][]string, callers)
	var group sync.WaitGroup
	r.t.Cleanup(func() { cancel(); group.Wait() })
	for caller := range callers {
		group.Go(func() {
			for i := 0; ctx.Err() == nil; i++ {
				element, isLate := fmt.Sprint(name, "-", caller, "-", i), isRevoked.Load()
				if isLate {
					element = latePrefix + element
				}
				switch err := r.add(ctx, name, element); {
				case err == nil:
					acknowledged[caller] = append(acknowledged[caller], element)
					count.Add(1)
				case isLate && errors.Is(err, api.ErrDenied):
					return
				}
			}
			r.t.Errorf("%s is never denied a write", name)
		})
	}
	return func() []string { group.Wait(); return slices.Concat(acknowledged...) }
}

func TestARevocationUnderLoadKeepsWhatWasAcknowledgedAndNothingLater(t *testing.T) {
	r := upWithGrants(t, Shape{Replicas: 3, Observers: 1})
	r.do(func(ctx context.Context) error { return r.submit(ctx, "r1", r.signBackdated("o1", "timely")) })
	must(0, r.Kill("r3")) // so it misses the revocation
	var isRevoked atomic.Bool
	var count atomic.Int64
	others, wait := r.startTraffic("r1", "r2"), r.writeUntilDenied("o1", &isRevoked, &count)
	r.await(func(context.Context) error {
		if count.Load() < 40 {
			return errors.New("the writer has yet to get going")
		}
		return nil
	})
	r.enactThrough("r1", protocol.Motion{Revoke: []protocol.Revocation{{Key: must(r.Card("o1")).PeerKey}}})
	isRevoked.Store(true)
	acknowledged := append(wait(), "timely")
	others.awaitMore(20)
	others.stop()
	acknowledged = append(acknowledged, others.written()...)
	r.expectOnlyTimely("o1", acknowledged, "r1", "r2", "o1")

	for _, name := range []string{"r1", "r2", "o1"} {
		must(0, r.Kill(name))
	}
	r.plantLateEntry("r3", r.signBackdated("o1", latePrefix+"planted"))
	var newcomer string
	r.do(func(ctx context.Context) (err error) {
		newcomer, err = r.AddObserver(ctx)
		return err
	})
	r.expectOnlyTimely("o1", acknowledged, "r1", "r2", "r3", "o1", newcomer)
	r.awaitMembers(three)
}

// plantLateEntry starts only a member that has missed the revocation, and so takes the entry. Then it starts the other nodes.
func (r rig) plantLateEntry(unaware string, entry api.Entry) {
	r.t.Helper()
	r.restart(unaware)
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	outcome := make(chan error, 1)
	go func() { outcome <- r.submit(ctx, unaware, entry) }()
	r.await(func(ctx context.Context) error {
		status, err := must(r.Client(unaware)).Status(ctx)
		if err == nil && status.Rounds == 0 {
			return errors.New("the member has yet to propose the entry")
		}
		return err
	})
	r.restart(slices.DeleteFunc(r.Names(), func(name string) bool { return name == unaware })...)
	if err := <-outcome; err == nil || ctx.Err() != nil {
		r.t.Fatalf("the late entry ends with %v", err)
	}
}

func TestAnEvictedLiarLosesItsGrantsWithNoAdministrator(t *testing.T) {
	r, honest := upWithGrants(t, Shape{Replicas: 3, Spares: 1}), []string{"r1", "r3", "s1"}
	must(0, os.Remove(r.AdministratorPath()))
	r.do(func(ctx context.Context) error { return r.submit(ctx, "r1", r.signBackdated("r2", "timely")) })
	traffic := r.startTraffic(honest...)
	r.misbehave("r2", liar.Forge)
	r.awaitMembers(honest, "r2")
	acknowledged := append(traffic.awaitMore(10), "timely")
	traffic.stop()
	for _, name := range honest {
		if err := r.submit(t.Context(), name, r.signBackdated("r2", latePrefix+name)); !errors.Is(err, api.ErrDenied) {
			t.Errorf("%s answers the liar's write with %v", name, err)
		}
		for _, writer := range must(must(r.Client(name)).Writers(t.Context())) {
			if writer.Revoked != (writer.Name == "r2") {
				t.Errorf("%s lists %+v", name, writer)
			}
		}
	}
	r.expectOnlyTimely("r2", acknowledged, honest...)
}
