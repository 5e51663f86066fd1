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
		command := exec.CommandContext(ctx, d.lab.rala, "member", "replace", "r1", "o1", "--dir", d.Dir(), "--timeout", patience.String())
		return runToEnd(command)
	}),
	replacement("of a liar", testnet.Shape{Replicas: 3, Spares: 1, Quorum: protocol.Majority}, func(ctx context.Context, d *devnet) error {
		return d.Misbehave(ctx, "r1", liar.Equivocate)
	}),
}

// replacement has begin put the fourth node in the place of the first.
func replacement(variant string, shape testnet.Shape, begin func(context.Context, *devnet) error) trial {
	return trial{rala, variant, func(ctx context.Context, l *lab) error {
		d, dialled, err := l.dialledDevnet(ctx, shape)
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
		return l.recordGap(ctx, throughClient(dialled, d.nodes), func() (cluster, error) {
			if err := begin(ctx, d); err != nil {
				return cluster{}, err
			}
			return throughClient(dialled, d.nodes[1:]), l.await(ctx, patience, func(ctx context.Context) error {
				status, err := d.nodes[3].api.Status(ctx)
				if err == nil && (status.Role != protocol.RoleReplica || !status.Signing || slices.Contains(status.Members, old.ID)) {
					err = fmt.Errorf("%s has not taken the place of r1", d.nodes[3].name)
				}
				return err
			})
		})
	}}
}
