package compat

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"
)

// loadInterval paces each writer, which leaves the cores to the nodes.
const loadInterval = 10 * time.Millisecond

// load writes through every node without pause, whether or not the node runs.
type load struct {
	stop    context.CancelFunc
	writers sync.WaitGroup

	mu           sync.Mutex
	acknowledged history
	counts       map[*node]int
}

func startLoad(w *network) *load {
	ctx, cancel := context.WithCancel(w.t.Context())
	l := &load{stop: cancel, acknowledged: history{}, counts: map[*node]int{}}
	for name, n := range w.nodes {
		l.writers.Go(func() { l.write(ctx, name, n) })
	}
	w.t.Cleanup(l.writers.Wait)
	return l
}

func (l *load) write(ctx context.Context, name string, n *node) {
	pace := time.Tick(loadInterval)
	for i := 0; ctx.Err() == nil; i++ {
		<-pace
		key, value := fmt.Sprint(name, "/", i), text(uint64(i), 1+i%200)
		if n.put(ctx, key, value) == nil {
			l.mu.Lock()
			l.acknowledged[key] = value
			l.counts[n]++
			l.mu.Unlock()
		}
	}
}

func (l *load) progress() map[*node]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.counts)
}

// awaitProgress asks for several writes through each running node, since the first may have been signed earlier.
func (l *load) awaitProgress(w *network) {
	w.t.Helper()
	before := l.progress()
	await(w.t, func() error {
		for _, n := range w.running() {
			if l.progress()[n] < before[n]+5 {
				return fmt.Errorf("with %s running, writes through %s are not acknowledged", w.running(), n)
			}
		}
		return nil
	})
}

func (l *load) finish() history {
	l.stop()
	l.writers.Wait()
	return l.acknowledged
}

func TestANetworkIsUpgradedNodeByNodeUnderLoad(t *testing.T) {
	begin(t)
	replicas := []string{"r1", "r2", "r3"}
	w := found(t, oldRala, len(replicas), 0, 0)
	w.start(oldRala, replicas...)
	l := startLoad(w)
	l.awaitProgress(w)
	for _, upgraded := range replicas {
		w.nodes[upgraded].kill()
		w.start(newRala, upgraded)
		for _, absent := range replicas {
			expectBareQuorumServes(w, l, w.nodes[absent])
		}
	}
	acknowledged := l.finish()
	t.Logf("%d writes were acknowledged", len(acknowledged))
	acknowledged.put(w.nodes["r1"], lastKey, 1)
	w.settle()
	for _, name := range replicas {
		acknowledged.expectHeldBy(w.nodes[name])
		w.nodes[name].run("export " + name + ".jsonl")
	}
	w.run(newRala, "audit r1.jsonl r2.jsonl r3.jsonl --genesis "+genesisFile)
	w.expectAccused()
}

// expectBareQuorumServes stops one replica of three, so that every operation needs both of the others.
func expectBareQuorumServes(w *network, l *load, absent *node) {
	w.t.Helper()
	l.awaitProgress(w)
	absent.stop()
	l.awaitProgress(w)
	pair := w.running()
	for i, level := range []string{"quorum", "audited"} {
		writer, reader := pair[i], pair[1-i]
		value := fmt.Sprint(l.progress()[writer], level)
		writer.run("kv put latest " + value)
		reader.expect("kv get latest --consistency "+level, value)
	}
	w.expectAccused()
	absent.start(absent.release)
}

func TestAMixedNetworkAgreesChangesMembersAndEvicts(t *testing.T) {
	begin(t)
	inBothDirections(t, func(t *testing.T, first, second binary) {
		w := found(t, oldRala, 3, 1, 1)
		w.start(first, "r1", "r3", "o1")
		w.start(second, "r2", "s1")
		r1, r2 := w.nodes["r1"], w.nodes["r2"]
		written := history{}
		written.putLarge(r1, "large")
		w.settle()
		liar := w.fork(first)
		w.expectAccused(liar)

		// r1 and r2 are now a bare quorum, of two releases.
		w.stop("s1", "r3")
		instance := r1.run("oneshot open ceremony")
		r1.run("oneshot propose " + instance + " one")
		learnt := decode[struct{ Inputs []struct{ Value string } }](t, r2.run("oneshot propose --json "+instance+" two"))
		if len(learnt.Inputs) != 2 {
			t.Errorf("%s learnt %q, want its own input and that of %s", r2, learnt.Inputs, r1)
		}
		w.run(second, "member replace s1 o1")
		w.settle()
		w.stop("r1")
		written.put(r2, "after", 10)
		w.settle()
		written.expectHeldBy(w.nodes["o1"])
		w.expectAccused(liar)
	})
}
