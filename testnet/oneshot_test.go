package testnet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (r rig) propose(through, instance, value string) (learnt api.Learnt) {
	r.t.Helper()
	r.do(func(ctx context.Context) (err error) {
		learnt, err = must(r.Client(through)).Propose(ctx, api.Input{Instance: instance, Value: api.Bytes(value)})
		return err
	})
	return learnt
}

func valuesOf(learnt api.Learnt) (values []string) {
	for _, input := range learnt.Inputs {
		values = append(values, string(input.Value))
	}
	return slices.Sorted(slices.Values(values))
}

func TestHonestInstancesRunAtOnceAndOutlastRestarts(t *testing.T) {
	r, clients := upAs(t, Shape{Replicas: 3, Observers: 2, Quorum: protocol.Majority}), []string{"r1", "r2", "o1"}
	var learnt [10][3]api.Learnt
	var all sync.WaitGroup
	for i := range learnt {
		for j, name := range clients {
			all.Go(func() {
				learnt[i][j] = must(must(r.Client(name)).Propose(t.Context(), api.Input{Instance: fmt.Sprint(i), Value: api.Bytes(name)}))
			})
		}
	}
	all.Wait()
	for _, results := range learnt {
		for j, result := range results {
			values := valuesOf(result)
			isBeyond := func(some []string) func(string) bool { return func(v string) bool { return !slices.Contains(some, v) } }
			next := valuesOf(results[(j+1)%3])
			incomparable := slices.ContainsFunc(values, isBeyond(next)) && slices.ContainsFunc(next, isBeyond(values))
			if !slices.Contains(values, clients[j]) || incomparable {
				t.Fatalf("%s learnt %v, and the next one %v", clients[j], values, next)
			}
		}
	}
	for _, name := range r.Names() {
		must(0, r.Kill(name))
	}
	r.restart(r.Names()...)
	instance := learnt[0][2].Instance
	if late := valuesOf(r.propose("o2", instance, "o2")); fmt.Sprint(late) != "[o1 o2 r1 r2]" {
		t.Errorf("a latecomer learns %v", late)
	}
	_, err := must(r.Client("o1")).Propose(t.Context(), api.Input{Instance: instance, Value: api.Bytes("another")})
	if again := valuesOf(r.propose("o1", instance, "o1")); !errors.Is(err, api.ErrInvalid) || !slices.Equal(again, valuesOf(learnt[0][2])) {
		t.Errorf("a second input gets %v, and the first one %v", err, again)
	}
}

// A node refuses a second input, so this one is made to forget its first.
func TestAClientThatGivesTwoInputsIsConvicted(t *testing.T) {
	r := upAs(t, Shape{Replicas: 3, Observers: 1, Quorum: protocol.Majority})
	r.propose("o1", "vote", "yes")
	must(0, r.Stop("o1"))
	must(0, os.RemoveAll(r.path("o1/db")))
	r.restart("o1")
	learnt := r.propose("o1", "vote", "no")
	proof := must(protocol.ParseProof(learnt.Proof))
	if err := proof.Verify(r.genesis); err != nil || proof.Offence != protocol.DoubleInput || proof.Card.PeerKey != r.peers[3].Card.PeerKey {
		t.Fatalf("%s: %v", proof.Offence, err)
	}
	for _, name := range three {
		r.await(func(ctx context.Context) error {
			_, err := must(r.Client(name)).Proof(ctx, proof.ID().String())
			return err
		})
	}
	if values := valuesOf(r.propose("r1", "another vote", "yes")); len(values) != 1 {
		t.Errorf("the next instance learns %v", values)
	}
}
