package load

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
)

// KeyBytes is the length of a key after its prefix.
const KeyBytes = 16

const (
	sampleSize    = 1000
	maxCheckPairs = 100 // etcd takes 128 reads at once
	maxCheckBytes = 1 << 20
)

// ErrWrong means that a store answered, but not with what was written.
var ErrWrong = errors.New("what was read is not what was written")

// Pair is a key and its value.
type Pair struct {
	Key   string
	Value []byte
}

// Store is whatever takes the load.
type Store interface {
	// Write stores the pairs in one request.
	Write(ctx context.Context, pairs []Pair) error
	// Check reads them in one request, and fails with [ErrWrong] if any is absent or differs.
	Check(ctx context.Context, pairs []Pair) error
}

// Data is an endless series of pairs, with scattered keys and values that do
// not compress. Each follows from its number, so checking one needs no memory.
type Data struct {
	Prefix     string
	Seed       uint64
	ValueBytes int
	Batch      int // pairs to a call
}

func (d Data) pair(index uint64) Pair {
	var key [KeyBytes / 2]byte
	scattered := scatter(scatter(d.Seed) + index)
	binary.BigEndian.PutUint64(key[:], scattered)
	source, value := rand.NewPCG(d.Seed, scattered), make([]byte, 0, d.ValueBytes+7)
	for len(value) < d.ValueBytes {
		value = binary.LittleEndian.AppendUint64(value, source.Uint64())
	}
	return Pair{d.Prefix + hex.EncodeToString(key[:]), value[:d.ValueBytes]}
}

// scatter is one to one, so no key comes twice.
func scatter(x uint64) uint64 {
	for range 3 {
		x = (x ^ x>>32) * 0x9e3779b97f4a7c15 // any odd number has an inverse
	}
	return x ^ x>>32
}

// Pairs returns those of one call.
func (d Data) Pairs(call uint64) []Pair {
	pairs := make([]Pair, d.Batch)
	for i := range pairs {
		pairs[i] = d.pair(call*uint64(d.Batch) + uint64(i))
	}
	return pairs
}

// Writes writes new pairs with each call.
func (d Data) Writes(store Store) Call {
	return func(ctx context.Context, _ int, number uint64) error { return store.Write(ctx, d.Pairs(number)) }
}

// Reads picks among the first pairs as if at random, and checks each answer.
func (d Data) Reads(store Store, stored uint64) Call {
	return func(ctx context.Context, _ int, number uint64) error {
		pairs := make([]Pair, d.Batch)
		for i := range pairs {
			pairs[i] = d.pair(scatter(number*uint64(d.Batch)+uint64(i)) % stored)
		}
		return store.Check(ctx, pairs)
	}
}

// Fill writes the first pairs, for [Data.Reads].
func (d Data) Fill(ctx context.Context, store Store, count uint64) error {
	return d.inChunks(count, d.pair, func(pairs []Pair) error { return store.Write(ctx, pairs) })
}

// ReadBack checks an even sample of the first pairs, with the very first and last in it.
func (d Data) ReadBack(ctx context.Context, store Store, stored uint64) (checked uint64, err error) {
	if stored == 0 {
		return 0, errors.New("nothing was written")
	}
	checked = min(stored, sampleSize)
	sample := func(i uint64) Pair { return d.pair(i * (stored - 1) / max(checked-1, 1)) }
	return checked, d.inChunks(checked, sample, func(pairs []Pair) error { return store.Check(ctx, pairs) })
}

func (d Data) inChunks(count uint64, pair func(uint64) Pair, send func([]Pair) error) error {
	size := min(maxCheckPairs, 1+maxCheckBytes/(d.ValueBytes+KeyBytes))
	var chunk []Pair
	for i := range count {
		if chunk = append(chunk, pair(i)); len(chunk) == size || i == count-1 {
			if err := send(chunk); err != nil {
				return err
			}
			chunk = nil
		}
	}
	return nil
}

// Compare is for a [Store] to judge what it read.
func (p Pair) Compare(value []byte, found bool) error {
	switch {
	case !found:
		return fmt.Errorf("%w: %s is absent", ErrWrong, p.Key)
	case string(value) != string(p.Value):
		return fmt.Errorf("%w: %s has another value", ErrWrong, p.Key)
	}
	return nil
}
