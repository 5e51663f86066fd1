package benchmark

import (
	"context"

	"time"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
)

// networkStore is a [load.Store] that keeps pairs in the network's map, or in a set.
type networkStore struct {
	client  *client.Client
	set     string        // if not empty, each pair is an element of this set
	timeout time.Duration // for each request
}

func (s networkStore) Write(ctx context.Context, pairs []load.Pair) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	operations := make([]api.Operation, len(pairs))
	for i, p := range pairs {
		if s.set == "" {
			operations[i] = api.Put(p.Key, p.Value)
		} else {
			operations[i] = api.SetAdd(s.set, p.Element())
		}
	}
	return s.client.Apply(ctx, operations...)
}

func (s networkStore) Check(ctx context.Context, pairs []load.Pair) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	reads := make([]api.Read, len(pairs))
	for i, p := range pairs {
		if s.set == "" {
			reads[i] = api.Get(p.Key)
		} else {
			reads[i] = api.SetHas(s.set, p.Element())
		}
	}
	snapshot, err := s.client.Snapshot(ctx, reads...)
	if err != nil {
		return err
	}
	return load.CompareAll(pairs, snapshot.Answers, func(p load.Pair, answer api.Answer) error {
		if s.set != "" {
			return p.Compare(p.Value, answer.Found) // the value is part of the element that was asked for
		}
		return p.Compare(answer.Value, answer.Found)
	})
}
