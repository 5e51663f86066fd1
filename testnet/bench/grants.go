package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

const (
	manyGrants      = 1000
	manyRevocations = 100
	grantsPerMotion = 100
	grantTurns      = 20
)

var withListedWriters = testnet.Shape{Replicas: 3, Quorum: protocol.Majority, Version: 2, Writers: protocol.ListedWriters}

// grantedNetwork is a devnet of version 2, with a client that may write anything.
type grantedNetwork struct {
	*devnet
	label  string
	client *client.Client

	medians []float64     // of each turn's puts, in ms
	puts    uint64        // in all turns
	cpu     time.Duration // in all turns, since one is only some ticks of the kernel's clock
}

// grantsCost compares one caller's puts on two devnets, of which one has many grants and revocations in its value.
// They take short turns, since the machine's own speed drifts by more than the target allows.
func grantsCost(ctx context.Context, env *trialEnv) error {
	plain, laden := &grantedNetwork{label: "plain"}, &grantedNetwork{label: "laden"}
	second := &trialEnv{options: env.options, source: env.source, round: env.round}
	return second.runTrial(ctx, func(ctx context.Context, second *trialEnv) error {
		if err := plain.start(ctx, second, 0, 0); err != nil {
			return err
		}
		if err := laden.start(ctx, env, manyGrants, manyRevocations); err != nil {
			return err
		}
		both := []*grantedNetwork{plain, laden}
		for range grantTurns {
			for _, n := range both {
				if err := n.takeTurn(ctx); err != nil {
					return err
				}
			}
			slices.Reverse(both)
		}
		recordGrantsCost(env, plain, laden)
		return nil
	})
}

func recordGrantsCost(env *trialEnv, plain, laden *grantedNetwork) {
	for _, n := range []*grantedNetwork{plain, laden} {
		env.record(n.label+" put median", spreadOf(n.medians).Median, "ms")
		env.record(n.label+" put CPU", n.microsecondsPerPut(), "µs/op")
	}
	ratios := make([]float64, grantTurns)
	for turn := range ratios {
		ratios[turn] = laden.medians[turn] / plain.medians[turn]
	}
	env.record("put median ratio", spreadOf(ratios).Median, times)
	env.record("put CPU ratio", laden.microsecondsPerPut()/plain.microsecondsPerPut(), times)
}

func (n *grantedNetwork) microsecondsPerPut() float64 {
	return float64(n.cpu.Microseconds()) / float64(n.puts)
}

func (n *grantedNetwork) start(ctx context.Context, env *trialEnv, grants, revocations int) (err error) {
	n.devnet, err = env.startDevnet(ctx, withListedWriters)
	if err != nil {
		return err
	}
	identity, err := keys.NewIdentity(rand.Reader)
	if err != nil {
		return err
	}
	for _, motion := range append(motionsFor(grants, revocations), protocol.Motion{Writer: new(identity.Public())}) {
		if err := n.enact(ctx, motion); err != nil {
			return err
		}
	}
	n.client, err = n.dialAs(ctx, &protocol.Author{Identity: identity})
	if err != nil {
		return err
	}
	_, err = env.write(ctx, warmUp, throughClient(n.client, n.nodes), env.warmUpPlan(1), env.newData(1))
	return err
}

// motionsFor grants random keys a scope each, and then revokes some of them one by one, so that each cut names another value.
func motionsFor(grants, revocations int) (motions []protocol.Motion) {
	terms := make([]protocol.GrantTerms, grants)
	for i := range terms {
		name := fmt.Sprint("writer", i)
		terms[i] = protocol.GrantTerms{Name: name, Scopes: []protocol.Scope{{Prefix: name + "/"}}}
		_, _ = rand.Read(terms[i].Key[:]) // it never fails
	}
	for some := range slices.Chunk(terms, grantsPerMotion) {
		motions = append(motions, protocol.Motion{Grants: some})
	}
	for _, revoked := range terms[:revocations] {
		motions = append(motions, protocol.Motion{Revoke: []protocol.Revocation{{Key: revoked.Key}}})
	}
	return motions
}

func (n *grantedNetwork) enact(ctx context.Context, motion protocol.Motion) error {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	genesis, err := n.genesis()
	if err != nil {
		return err
	}
	administrator, err := keys.LoadIdentity(n.AdministratorPath())
	if err != nil {
		return err
	}
	motion.Charter = genesis.Charter()
	if err := motion.Sign(administrator); err != nil {
		return err
	}
	_, err = n.nodes[0].api.Enact(ctx, api.Motion{File: motion.JSON()})
	return err
}

func (n *grantedNetwork) takeTurn(ctx context.Context) error {
	env := n.trialEnv
	plan := load.Plan{Callers: 1, Duration: 2 * env.duration / grantTurns}
	puts, err := env.write(ctx, n.label+" put", throughClient(n.client, n.nodes), plan, env.newData(1))
	if err != nil {
		return err
	}
	n.medians = append(n.medians, milliseconds(puts.Latency.Quantile(0.5)))
	n.puts += puts.operations
	n.cpu += puts.spent.servers + puts.spent.load
	return nil
}
