package main

import (
	"context"
	"fmt"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

func sizeTrials(sizes ...int) []trial {
	var networks []contender
	for _, replicas := range sizes {
		networks = append(networks, dialling(fmt.Sprint(replicas, " replicas"), testnet.Shape{Replicas: replicas, Quorum: protocol.Majority}))
	}
	return against(latencyAndRate, networks...)
}

func latencyAndRate(ctx context.Context, l *lab, c cluster) error {
	err := l.eachOperation(ctx, c, l.duration/6, func(operation string, t timing) {
		l.recordTime(operation+" median", t.Latency.Quantile(0.5))
	})
	if err != nil {
		return err
	}
	t, err := l.write(ctx, "puts", c, load.Plan{Callers: manyCallers, Duration: l.duration}, l.newData(1))
	if err == nil {
		l.recordRate("put", t)
	}
	return err
}
