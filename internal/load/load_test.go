package load

import (
	"bytes"
	"compress/flate"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

type memory struct {
	mu    sync.Mutex
	pairs map[string][]byte
}

func (m *memory) Write(_ context.Context, pairs []Pair) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range pairs {
		m.pairs[p.Key] = p.Value
	}
	return nil
}

func (m *memory) Check(_ context.Context, pairs []Pair) (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range pairs {
		value, found := m.pairs[p.Key]
		err = errors.Join(err, p.Compare(value, found))
	}
	return err
}

func TestQuantilesAgreeWithSorting(t *testing.T) {
	var h Histogram
	var all []time.Duration
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		latency := time.Duration(math.Exp2(random.Float64() * 45))
		h.add(latency)
		all = append(all, latency)
	}
	slices.Sort(all)
	for _, share := range []float64{0, 0.1, 0.5, 0.99, 0.999, 1} {
		got, want := h.Quantile(share), all[max(int(math.Ceil(share*float64(len(all))))-1, 0)]
		if (got - want).Abs() > want/250 {
			t.Errorf("quantile %g is %s, not %s", share, got, want)
		}
	}
}

func TestReadingBackFindsALostOrChangedPair(t *testing.T) {
	store, data := &memory{pairs: map[string][]byte{}}, Data{Seed: 1, ValueBytes: 21, Batch: 3}
	result, err := Plan{Callers: 7, Calls: 1000}.Run(t.Context(), data.Writes(store))
	if err != nil || result.Calls != 1000 || len(store.pairs) != 3000 {
		t.Fatalf("%d calls wrote %d keys: %v", result.Calls, len(store.pairs), err)
	}
	if checked, err := data.ReadBack(t.Context(), store, 3000); err != nil || checked != sampleSize {
		t.Fatal(checked, err)
	}
	last := data.Pairs(999)[2].Key
	store.pairs[last][20]++
	_, changed := data.ReadBack(t.Context(), store, 3000)
	delete(store.pairs, last)
	_, lost := data.ReadBack(t.Context(), store, 3000)
	if !errors.Is(changed, ErrMismatch) || !errors.Is(lost, ErrMismatch) {
		t.Errorf("a changed pair gives %v, and a lost one %v", changed, lost)
	}
}

func TestValuesDoNotCompress(t *testing.T) {
	var packed bytes.Buffer
	packer, _ := flate.NewWriter(&packed, flate.BestCompression)
	for _, p := range (Data{ValueBytes: 256, Batch: 100}).Pairs(0) {
		_, _ = packer.Write(p.Value)
	}
	if packer.Close() != nil || packed.Len() < 25_600 {
		t.Errorf("25,600 bytes shrink to %d", packed.Len())
	}
}

func TestAnOutageIsTheLongestGapEvenIfItNeverEnds(t *testing.T) {
	for outage, want := range map[time.Duration]time.Duration{time.Second: 1010 * time.Millisecond, time.Hour: 4 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			down := time.Now().Add(time.Second)
			plan := Plan{Callers: 3, Duration: 5 * time.Second, Timeout: 100 * time.Millisecond, ContinueOnError: true}
			result, err := plan.Run(t.Context(), func(ctx context.Context, _ int, _ uint64) error {
				if since := time.Since(down); since >= 0 && since < outage {
					<-ctx.Done()
					return ctx.Err()
				}
				time.Sleep(10 * time.Millisecond)
				return nil
			})
			if err != nil || result.LongestGap != want || result.Failed == 0 {
				t.Errorf("the gap is %s, not %s, with %d failed calls: %v", result.LongestGap, want, result.Failed, err)
			}
		})
	}
}

func TestTheFirstFailureEndsARun(t *testing.T) {
	refused := errors.New("refused")
	_, err := Plan{Callers: 4, Duration: time.Hour}.Run(t.Context(), func(_ context.Context, _ int, number uint64) error {
		return map[uint64]error{50: refused}[number]
	})
	if !errors.Is(err, refused) {
		t.Error(err)
	}
}
