package main

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// sizeTrials measures Rala with each number of replicas.
func sizeTrials(sizes ...int) []trial {
	var networks []setup
	for _, replicas := range sizes {
		networks = append(networks, libp2pSetup(fmt.Sprint(replicas, " replicas"), testnet.Shape{Replicas: replicas, Quorum: protocol.Majority}))
	}
	return trialsFor(latencyAndRate, networks...)
}

func latencyAndRate(ctx context.Context, env *trialEnv, c cluster) error {
	err := env.eachOperation(ctx, c, env.duration/6, func(operation string, t timedLoad) {
		env.recordTime(operation+" median", t.Latency.Quantile(0.5))
	})
	if err != nil {
		return err
	}
	t, err := env.write(ctx, "puts", c, load.Plan{Callers: manyCallers, Duration: env.duration}, env.newData(1))
	if err == nil {
		env.recordRate("put", t)
	}
	return err
}
