package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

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

	medians, cpus []float64 // by turn: a put's median in ms, and its CPU time in µs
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
		recordTurns(env, "put median", "ms", plain.medians, laden.medians)
		recordTurns(env, "put CPU", "µs/op", plain.cpus, laden.cpus)
		return nil
	})
}

// recordTurns records each network's median over the turns, and the median of the ratios turn by turn.
func recordTurns(env *trialEnv, name, unit string, plain, laden []float64) {
	ratios := make([]float64, len(plain))
	for i := range ratios {
		ratios[i] = laden[i] / plain[i]
	}
	env.record("plain "+name, spreadOf(plain).Median, unit)
	env.record("laden "+name, spreadOf(laden).Median, unit)
	env.record(name+" ratio", spreadOf(ratios).Median, times)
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
	if puts.spent.servers+puts.spent.load == 0 {
		return fmt.Errorf("a turn of %s is too short to measure its CPU time; raise -duration", plan.Duration)
	}
	n.medians = append(n.medians, milliseconds(puts.Latency.Quantile(0.5)))
	n.cpus = append(n.cpus, puts.perOperation(puts.spent.servers+puts.spent.load))
	return nil
}
