package virtual

import (
	"context"
	"errors"
	"slices"
	"time"
)

// A call begins at each step from two round trips before a revocation is submitted to three after.
const (
	earliestCall = -2 * RoundTrip
	callStep     = RoundTrip / 4
	callSteps    = 20
	slot         = 10 * RoundTrip // for one call, and all that it sets off
)

// HoldUpAtRest returns the most by which a revocation delays a lone call of each kind, whenever that begins.
// The first of three members revokes. The caller is the second, or else a client.
func HoldUpAtRest(ctx context.Context, dir string, isClient bool, seed uint64) (map[Operation]time.Duration, error) {
	n, err := newNetwork(dir, Scenario{Members: 3, Clients: 1, Revocable: callSteps * len(Operations)}, seed)
	if err != nil {
		return nil, err
	}
	r, caller := &run{network: n}, n.members[1]
	if isClient {
		caller = n.clients[0]
	}
	if err := n.runUntil(ctx, warmUp); err != nil {
		return nil, err
	}
	holdUps := map[Operation]time.Duration{}
	for i, operation := range Operations {
		var resting, disturbed []time.Duration
		for step := range callSteps {
			alone, err := r.timeCall(ctx, caller, operation, 0)
			if err != nil {
				return nil, err
			}
			n.after(-earliestCall, func() error { return r.revoke(n.members[0], revocableKey(i*callSteps+step)) })
			beside, err := r.timeCall(ctx, caller, operation, callStep*time.Duration(step))
			if err != nil {
				return nil, err
			}
			resting, disturbed = append(resting, alone), append(disturbed, beside)
		}
		slices.Sort(resting)
		holdUps[operation] = slices.Max(disturbed) - resting[len(resting)/2]
	}
	return holdUps, nil
}

// timeCall makes one call after a delay, and runs the network until it is at rest again.
func (r *run) timeCall(ctx context.Context, caller *host, operation Operation, delay time.Duration) (time.Duration, error) {
	r.latencies = Latencies{}
	r.after(delay, func() error { return r.call(caller, operation) })
	if err := r.runUntil(ctx, r.now+delay+slot); err != nil {
		return 0, err
	}
	if len(r.latencies[operation]) == 0 || len(r.members[0].onDone) > 0 {
		return 0, errors.New("a call or a revocation is unfinished after ten round trips")
	}
	return r.latencies[operation][0], nil
}
