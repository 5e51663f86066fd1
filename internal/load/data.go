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
	maxCheckPairs = 100 // etcd allows 128 operations in one transaction
	maxCheckBytes = 1 << 20
)

// ErrMismatch means that a store answered, but not with what was written.
var ErrMismatch = errors.New("what was read is not what was written")

// Pair is a key and its value.
type Pair struct {
	Key   string
	Value []byte
}

// Store is the system under load.
type Store interface {
	// Write stores the pairs in one request.
	Write(ctx context.Context, pairs []Pair) error
	// Check reads them in one request, and fails with [ErrMismatch] if any is absent or differs.
	Check(ctx context.Context, pairs []Pair) error
}

// Data is an endless series of pairs, with scattered keys and values that do not compress. Each pair is computed from
// its index, so checking one needs no record of what was written.
type Data struct {
	Prefix     string
	Seed       uint64
	ValueBytes int
	Batch      int // the pairs in each call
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

// scatter mixes the bits of a number. It is a bijection, so no key occurs twice.
func scatter(x uint64) uint64 {
	for range 3 {
		x = (x ^ x>>32) * 0x9e3779b97f4a7c15 // multiplying by an odd number is invertible
	}
	return x ^ x>>32
}

// Pairs returns the pairs that the call of this number writes.
func (d Data) Pairs(call uint64) []Pair {
	pairs := make([]Pair, d.Batch)
	for i := range pairs {
		pairs[i] = d.pair(call*uint64(d.Batch) + uint64(i))
	}
	return pairs
}

// Writes returns a [Call] that writes new pairs each time.
func (d Data) Writes(store Store) Call {
	return func(ctx context.Context, _ int, number uint64) error { return store.Write(ctx, d.Pairs(number)) }
}

// Reads returns a [Call] that reads pseudo-random pairs from the first stored ones, and checks each answer.
func (d Data) Reads(store Store, stored uint64) Call {
	return func(ctx context.Context, _ int, number uint64) error {
		pairs := make([]Pair, d.Batch)
		for i := range pairs {
			pairs[i] = d.pair(scatter(number*uint64(d.Batch)+uint64(i)) % stored)
		}
		return store.Check(ctx, pairs)
	}
}

// Fill writes the first count pairs, for [Data.Reads] to read.
func (d Data) Fill(ctx context.Context, store Store, count uint64) error {
	return d.inChunks(count, d.pair, func(pairs []Pair) error { return store.Write(ctx, pairs) })
}

// ReadBack checks an evenly spaced sample of the first stored pairs. The sample includes the first and the last.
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
		chunk = append(chunk, pair(i))
		if len(chunk) == size || i == count-1 {
			if err := send(chunk); err != nil {
				return err
			}
			chunk = nil
		}
	}
	return nil
}

// Compare fails with [ErrMismatch] unless a store's answer is the pair's value.
func (p Pair) Compare(value []byte, found bool) error {
	switch {
	case !found:
		return fmt.Errorf("%w: %s is absent", ErrMismatch, p.Key)
	case string(value) != string(p.Value):
		return fmt.Errorf("%w: %s has another value", ErrMismatch, p.Key)
	}
	return nil
}

// CompareAll calls compare on each pair and its answer. It fails with [ErrMismatch] if there is not one answer for each.
func CompareAll[Answer any](pairs []Pair, answers []Answer, compare func(Pair, Answer) error) error {
	if len(answers) != len(pairs) {
		return fmt.Errorf("%w: %d reads have %d answers", ErrMismatch, len(pairs), len(answers))
	}
	for i, answer := range answers {
		if err := compare(pairs[i], answer); err != nil {
			return err
		}
	}
	return nil
}

// Element returns the pair as one string, for a store that is a set.
func (p Pair) Element() string { return p.Key + string(p.Value) }
