package testnet

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/rala-project/rala/node/api"
)

// A group is one object of each kind, under one name. Clients move on to the
// next group every few operations, which keeps porcupine's search short.
const operationsPerGroup = 24

// group is the model's state. Each object holds a number, and 0 stands for absent.
type group struct {
	element      int64 // 1 once added, and -1 for ever once removed
	sum, max, kv int64
}

func (g group) apply(o api.Operation) group {
	switch o.Op {
	case "set.add":
		g.element |= 1
	case "set.remove":
		g.element = -1
	case "counter.add":
		g.sum += *o.Number
	case "max.put":
		g.max = max(g.max, *o.Number)
	default:
		g.kv, _ = strconv.ParseInt(string(o.Value), 10, 64)
	}
	return g
}

func (g group) answer(read string) int64 {
	return map[string]int64{"set.has": max(g.element, 0), "counter.get": g.sum, "max.get": g.max, "kv.get": g.kv}[read]
}

// step is a batch, or a snapshot with what it saw.
type step struct {
	writes []api.Operation
	saw    map[string]int64
}

var groupModel = porcupine.Model{
	Init: func() any { return group{} },
	Step: func(state, input, _ any) (bool, any) {
		g, _ := state.(group)
		s, _ := input.(step)
		for read, saw := range s.saw {
			if g.answer(read) != saw {
				return false, g
			}
		}
		for _, o := range s.writes {
			g = g.apply(o)
		}
		return true, g
	},
}

func readsOf(name string) []api.Read {
	return []api.Read{api.SetHas(name, "e"), api.CounterGet(name), api.MaxGet(name), api.Get(name)}
}

func look(ctx context.Context, node api.Remote, reads []api.Read) (step, error) {
	snapshot, err := node.Snapshot(ctx, api.Query{Reads: reads})
	s := step{saw: map[string]int64{}}
	for i, a := range snapshot.Answers {
		switch read := reads[i].Read; {
		case a.Number != nil:
			s.saw[read] = a.Number.Int64()
		case read == "set.has" && a.Found:
			s.saw[read] = 1
		default:
			s.saw[read], _ = strconv.ParseInt(string(a.Value), 10, 64)
		}
	}
	return s, err
}

// history is what concurrent clients did, each operation through any node.
type history struct {
	rig
	stop     func()
	clock    atomic.Int64
	begun    atomic.Int64
	finished atomic.Int64

	mu      sync.Mutex
	byGroup map[string][]porcupine.Operation
}

func (r rig) startClients(clients int, seed uint64) *history {
	ctx, cancel := context.WithCancel(r.t.Context())
	var all sync.WaitGroup
	h := &history{rig: r, stop: func() { cancel(); all.Wait() }, byGroup: map[string][]porcupine.Operation{}}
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

func (h *history) operate(ctx context.Context, random *rand.Rand) error {
	node, err := h.Client(h.Names()[random.IntN(len(h.peers))])
	if err != nil {
		return err
	}
	// A paused node must not hold a client for the whole pause.
	ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	number := h.begun.Add(1)
	name, unique := fmt.Sprint(number/operationsPerGroup), int64(1)<<(number%operationsPerGroup)
	put, increment, raise := api.Put(name, fmt.Append(nil, unique)), api.CounterAdd(name, unique, ""), api.MaxPut(name, 1+random.Int64N(1000))
	writes := [][]api.Operation{
		{api.SetAdd(name, "e")}, {api.SetRemove(name, "e")}, {increment}, {raise}, {increment, raise}, {put}, {put}, {api.Delete(name)},
	}

	var s step
	called := h.clock.Add(1)
	switch choice, reads := random.IntN(2*len(writes)), readsOf(name); {
	case choice < len(writes):
		s.writes = writes[choice]
		_, err = node.Apply(ctx, api.Batch{Operations: s.writes})
	case choice-len(writes) < len(reads):
		s, err = look(ctx, node, reads[choice-len(writes):][:1])
	default:
		s, err = look(ctx, node, reads)
	}
	if err == nil {
		h.record(name, s, called, h.clock.Add(1))
		h.finished.Add(1)
	} else if s.writes != nil {
		h.record(name, s, called, math.MaxInt64) // it may take effect at any later time
	}
	return err
}

func (h *history) record(name string, s step, called, returned int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.byGroup[name] = append(h.byGroup[name], porcupine.Operation{Input: s, Call: called, Return: returned})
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

// judge ends each group's history with a snapshot through each node, so that a lost write shows.
func (h *history) judge(nodes []string) (summary string) {
	h.stop()
	for name := range h.byGroup {
		for _, node := range nodes {
			h.do(func(ctx context.Context) error {
				called := h.clock.Add(1)
				s, err := look(ctx, must(h.Client(node)), readsOf(name))
				h.record(name, s, called, h.clock.Add(1))
				return err
			})
		}
		if !porcupine.CheckOperations(groupModel, h.byGroup[name]) {
			h.t.Fatalf("no order explains %+v", h.byGroup[name])
		}
	}
	return fmt.Sprintf("%d operations are linearizable", h.finished.Load())
}
