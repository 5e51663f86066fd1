package testnet

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/rala-project/rala/node/api"
)

// An element goes from absent to present to removed, and never back.
type elementState byte

const (
	absent elementState = iota
	present
	removed
)

// step writes a state or, if that is absent, reads.
type step struct {
	element string
	writes  elementState
	saw     bool
}

var elementModel = porcupine.Model{
	Init: func() any { return absent },
	Step: func(state, input, _ any) (bool, any) {
		was, _ := state.(elementState)
		s, _ := input.(step)
		return s.writes != absent || s.saw == (was == present), max(was, s.writes)
	},
}

// history is what concurrent clients did, each operation through any node.
type history struct {
	rig
	stop     func()
	clock    atomic.Int64
	newest   atomic.Int64
	finished atomic.Int64

	mu        sync.Mutex
	byElement map[string][]porcupine.Operation
}

func (r rig) startClients(clients int, seed uint64) *history {
	ctx, cancel := context.WithCancel(r.t.Context())
	var all sync.WaitGroup
	h := &history{rig: r, stop: func() { cancel(); all.Wait() }, byElement: map[string][]porcupine.Operation{}}
	r.t.Cleanup(h.stop)
	for i := range clients {
		random := rand.New(rand.NewPCG(seed, uint64(i)+1))
		all.Go(func() {
			for ctx.Err() == nil {
				_ = Await(ctx, func() error { return h.operate(ctx, random) })
			}
		})
	}
	return h
}

// operate keeps to the newest elements, where reads and writes race.
func (h *history) operate(ctx context.Context, random *rand.Rand) error {
	client, err := h.Client(h.Names()[random.IntN(len(h.peers))])
	if err != nil {
		return err
	}
	// A paused node must not hold a client for the whole pause.
	ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	s := step{element: fmt.Sprint(h.newest.Load() - random.Int64N(4))}
	switch random.IntN(10) {
	case 0, 1, 2:
		s = step{element: fmt.Sprint(h.newest.Add(1)), writes: present}
	case 3:
		s.writes = removed
	}
	called, elements := h.clock.Add(1), []api.Bytes{api.Bytes(s.element)}
	var answers []bool
	switch s.writes {
	case present:
		_, err = client.UpdateSet(ctx, theSet, api.SetUpdate{Add: elements})
	case removed:
		_, err = client.UpdateSet(ctx, theSet, api.SetUpdate{Remove: elements})
	case absent:
		answers, err = client.SetHas(ctx, theSet, api.Quorum, elements...)
	}
	if s.saw = slices.Contains(answers, true); err == nil {
		h.record(s, called, h.clock.Add(1))
		h.finished.Add(1)
	} else if s.writes != absent {
		h.record(s, called, math.MaxInt64) // it may take effect at any later time
	}
	return err
}

func (h *history) record(s step, called, returned int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.byElement[s.element] = append(h.byElement[s.element], porcupine.Operation{Input: s, Call: called, Return: returned})
}

func (h *history) awaitMore(operations int) {
	h.t.Helper()
	want := h.finished.Load() + int64(operations)
	h.await(func(context.Context) error {
		if have := h.finished.Load(); have < want {
			return fmt.Errorf("too little traffic: operations have stopped at %d", have)
		}
		return nil
	})
}

// judge ends the history with a read of every element through each node, so a lost write shows.
func (h *history) judge(names []string) (summary string) {
	h.stop()
	elements := slices.Sorted(maps.Keys(h.byElement))
	for _, name := range names {
		called, listed := h.clock.Add(1), map[string]bool{}
		h.do(func(ctx context.Context) error {
			return must(h.Client(name)).ListSet(ctx, theSet, api.Quorum, func(element api.Bytes) error {
				listed[string(element)] = true
				return nil
			})
		})
		returned := h.clock.Add(1)
		for _, element := range elements {
			h.record(step{element: element, saw: listed[element]}, called, returned)
		}
	}
	for _, element := range elements {
		if !porcupine.CheckOperations(elementModel, h.byElement[element]) {
			h.t.Fatalf("no order explains %+v", h.byElement[element])
		}
	}
	return fmt.Sprintf("%d operations on %d elements are linearizable", h.finished.Load(), len(elements))
}
