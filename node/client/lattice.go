package client

import (
	"context"
	"sync"

	"github.com/rala-project/rala/node/api"
)

// Semilattice is a type of value that only grows. The zero T is its bottom.
type Semilattice[T any] interface {
	// Join must be associative, commutative and idempotent, and must not change a or b.
	Join(a, b T) T
	Encode(value T) []byte
	// Decode may get anything that a writer sent. Every client must skip the same bytes.
	Decode(data []byte) (value T, ok bool)
}

// Lattice is the paper's own interface. While no replica lies, any two values
// that its callers learn are ordered; if one does, [Client.Accusations] has the proof.
type Lattice[T any] struct {
	client *Client
	name   string
	values Semilattice[T]

	mu     sync.Mutex
	learnt T
	joined uint64 // how many of the node's proposals are in learnt
}

// NewLattice names a lattice. It fetches each proposed value once, so keep it for later calls.
func NewLattice[T any](c *Client, name string, values Semilattice[T]) *Lattice[T] {
	return &Lattice[T]{client: c, name: name, values: values}
}

// Propose returns a learnt value, which contains this one and every value learnt before the call.
func (l *Lattice[T]) Propose(ctx context.Context, value T) (learnt T, err error) {
	if err := l.client.Apply(ctx, api.Propose(l.name, l.values.Encode(value))); err != nil {
		return learnt, err
	}
	return l.catchUp(ctx, api.Local)
}

// Learn is [Lattice.Propose] of nothing.
func (l *Lattice[T]) Learn(ctx context.Context) (T, error) { return l.catchUp(ctx, l.client.level) }

func (l *Lattice[T]) catchUp(ctx context.Context, level api.Consistency) (T, error) {
	l.mu.Lock()
	learnt, joined := l.learnt, l.joined
	l.mu.Unlock()
	for data, err := range pages(ctx, l.client.At(level), api.Proposals(l.name, joined), func(a api.Answer) []api.Bytes { return a.Elements }) {
		if err != nil {
			return *new(T), err
		}
		if value, ok := l.values.Decode(data); ok {
			learnt = l.values.Join(learnt, value)
		}
		joined++
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if joined > l.joined {
		l.learnt, l.joined = learnt, joined
	}
	return learnt, nil
}
