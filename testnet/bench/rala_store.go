package main

import (
	"context"

	"github.com/rala-project/rala/internal/load"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
)

// mapStore keeps pairs in Rala's map.
type mapStore struct{ client *client.Client }

func asMap(c *client.Client) load.Store { return mapStore{c} }

func (s mapStore) Write(ctx context.Context, pairs []load.Pair) error {
	return s.client.Apply(ctx, convert(pairs, func(p load.Pair) api.Operation { return api.Put(p.Key, p.Value) })...)
}

func (s mapStore) Check(ctx context.Context, pairs []load.Pair) error {
	snapshot, err := s.client.Snapshot(ctx, convert(pairs, func(p load.Pair) api.Read { return api.Get(p.Key) })...)
	if err != nil {
		return err
	}
	return load.CompareAll(pairs, snapshot.Answers, func(p load.Pair, a api.Answer) error { return p.Compare(a.Value, a.Found) })
}

const setName = "set"

// setStore keeps each pair as one element of a set.
type setStore struct{ client *client.Client }

func asSet(c *client.Client) load.Store { return setStore{c} }

func (s setStore) Write(ctx context.Context, pairs []load.Pair) error {
	return s.client.Apply(ctx, convert(pairs, func(p load.Pair) api.Operation { return api.SetAdd(setName, p.Element()) })...)
}

func (s setStore) Check(ctx context.Context, pairs []load.Pair) error {
	snapshot, err := s.client.Snapshot(ctx, convert(pairs, func(p load.Pair) api.Read { return api.SetHas(setName, p.Element()) })...)
	if err != nil {
		return err
	}
	// The value is part of the element, so finding the element confirms it.
	return load.CompareAll(pairs, snapshot.Answers, func(p load.Pair, a api.Answer) error { return p.Compare(p.Value, a.Found) })
}

func convert[T any](pairs []load.Pair, to func(load.Pair) T) []T {
	converted := make([]T, len(pairs))
	for i, p := range pairs {
		converted[i] = to(p)
	}
	return converted
}
