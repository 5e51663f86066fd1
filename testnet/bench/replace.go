package main

import (
	"context"
	"fmt"
	"os/exec"
	"slices"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

var replacementTrials = []trial{
	replacement("by the administrator", withNewcomer, func(ctx context.Context, d *devnet) error {
		command := exec.CommandContext(ctx, d.trialEnv.rala, "member", "replace", "r1", "o1", "--dir", d.Dir(), "--timeout", stepTimeout.String())
		return runToEnd(command)
	}),
	replacement("of a liar", testnet.Shape{Replicas: 3, Spares: 1, Quorum: protocol.Majority}, func(ctx context.Context, d *devnet) error {
		return d.Misbehave(ctx, "r1", liar.Equivocate)
	}),
}

// replacement makes a trial that measures the gap in writes while the fourth node replaces r1. The function begin
// triggers the replacement.
func replacement(variant string, shape testnet.Shape, begin func(context.Context, *devnet) error) trial {
	return trial{rala, variant, func(ctx context.Context, env *trialEnv) error {
		d, libp2pClient, err := env.startDevnetWithClient(ctx, shape)
		if err != nil {
			return err
		}
		if shape.Observers > 0 {
			if err := d.startAndAwait(ctx, "o1"); err != nil {
				return err
			}
		}
		old, err := d.nodes[0].api.Status(ctx)
		if err != nil {
			return err
		}
		return env.recordGap(ctx, throughClient(libp2pClient, d.nodes), func() (cluster, error) {
			if err := begin(ctx, d); err != nil {
				return cluster{}, err
			}
			return throughClient(libp2pClient, d.nodes[1:]), env.await(ctx, stepTimeout, func(ctx context.Context) error {
				status, err := d.nodes[3].api.Status(ctx)
				if err == nil && (status.Role != protocol.RoleReplica || !status.Signing || slices.Contains(status.Members, old.ID)) {
					err = fmt.Errorf("%s has not taken the place of r1", d.nodes[3].name)
				}
				return err
			})
		})
	}}
}
