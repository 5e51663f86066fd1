package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rala-project/rala/node/api"
)

// startEmbedded returns the one replica of a network, and its HTTP API.
func startEmbedded(t *testing.T) (*Node, api.Remote) {
	dir := found(t, 1)[0]
	n := must(Start(dir, Options{}))
	t.Cleanup(func() { must(0, n.Close()) })
	remote, _ := dir.Remote()
	return n, remote
}

func TestWatchersOfEveryFilterMissNothingWhileWritesGoOn(t *testing.T) {
	n, remote := startEmbedded(t)
	random := rand.New(rand.NewPCG(1, 2))
	prefixes := []string{"", "a", "a/", "a/b", "ab", "b", "rare"}
	var operations []api.Operation
	for i := range 400 {
		name := prefixes[random.IntN(len(prefixes)-1)] + fmt.Sprint(i)
		value := strings.Repeat("\x01", []int{1, 1, 1, 2000, 3000, 20_000}[random.IntN(6)]) // each byte takes six in JSON
		operations = append(operations, []api.Operation{api.Put(name, []byte(value)), api.SetAdd(name, value)}[random.IntN(2)])
	}
	operations = append(operations, api.Put("rare", nil), api.SetAdd("rare", ""))
	var watchers sync.WaitGroup
	for _, service := range []api.Service{n, remote} {
		for _, object := range []string{"", "kv", "set"} {
			for _, prefix := range prefixes {
				watchers.Go(func() { expectWrites(t, service, api.Watch{From: "start", Object: object, Prefix: prefix}, operations) })
			}
		}
	}
	for rest := operations; len(rest) > 0; {
		size := min(1+random.IntN(8), len(rest))
		must(n.Apply(t.Context(), api.Batch{Operations: rest[:size]}))
		rest = rest[size:]
	}
	watchers.Wait()
}

// expectWrites watches until it has seen those of the operations that pass the filter, in their order.
func expectWrites(t *testing.T, service api.Service, watch api.Watch, operations []api.Operation) {
	nameOf := func(o api.Operation) string { return string(o.Name) + string(o.Key) }
	want := slices.DeleteFunc(slices.Clone(operations), func(o api.Operation) bool {
		return !strings.HasPrefix(o.Op, watch.Object) || !strings.HasPrefix(nameOf(o), watch.Prefix)
	})
	err := service.Watch(t.Context(), watch, func(e api.Event) error {
		if e.Type != api.EventWrite {
			return nil
		}
		if e.Op != want[0].Op || nameOf(*e.Operation) != nameOf(want[0]) || !bytes.Equal(e.Value, want[0].Value) {
			return fmt.Errorf("got %s %s in place of %s %s", e.Op, nameOf(*e.Operation), want[0].Op, nameOf(want[0]))
		}
		want = want[1:]
		if len(want) == 0 {
			return errEnough
		}
		return nil
	})
	if !errors.Is(err, errEnough) {
		t.Errorf("%T %+v: %v", service, watch, err)
	}
}

func liveHeapMiB() int {
	runtime.GC()
	runtime.GC() // a pool is emptied by the second
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc >> 20)
}

func TestStalledWatchersShareBoundedMemoryAndHoldNobodyUp(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes 100 MiB")
	}
	n, remote := startEmbedded(t)
	var cursors []string
	var operations []api.Operation
	for i := range 100 {
		cursors = append(cursors, must(n.Snapshot(t.Context(), api.Query{})).Cursor)
		operations = append(operations, api.Put(fmt.Sprint(i), bytes.Repeat([]byte{'a' + byte(i%26)}, 1<<20)))
		must(n.Apply(t.Context(), api.Batch{Operations: operations[i:]}))
	}
	expectWrites(t, n, api.Watch{From: "start"}, operations) // fills the database's own cache, which is not the watchers'
	before := liveHeapMiB()
	var stalled atomic.Int64
	var watchers sync.WaitGroup
	resume := make(chan struct{})
	for i := range 500 {
		watcher := must(n.feed.Open(t.Context(), api.Watch{From: cursors[i/5]}))
		watchers.Go(func() {
			defer watcher.Close()
			pieces, letters := 0, 0
			err := watcher.Stream(t.Context(), func(piece []byte) error {
				pieces++
				if pieces == 3 { // within the value
					stalled.Add(1)
					<-resume
				}
				letters += bytes.Count(piece, operations[i/5].Value[:1])
				if pieces > 1 && bytes.HasSuffix(piece, []byte("\n\n")) {
					return errEnough
				}
				return nil
			})
			if !errors.Is(err, errEnough) || letters < 1<<20 || letters > 1<<20+100 {
				t.Errorf("watcher %d got %d letters of its value, and then: %v", i, letters, err)
			}
		})
	}
	eventually(t, "all watchers stall", func() bool { return stalled.Load() == 500 })
	if growth := liveHeapMiB() - before; growth > 64 {
		t.Errorf("500 stalled watchers hold %d MiB", growth)
	}
	expectWrites(t, remote, api.Watch{From: cursors[98]}, operations[98:])
	close(resume)
	watchers.Wait()
}

func TestWatchersBeyondTheLimitAreRefusedUntilOneLeaves(t *testing.T) {
	n, remote := startEmbedded(t)
	for range 1023 {
		defer must(n.feed.Open(t.Context(), api.Watch{})).Close()
	}
	last := must(n.feed.Open(t.Context(), api.Watch{}))
	exchange{"GET /v1/watch", "", "", 429, "1024 watchers"}.check(t, remote)
	last.Close()
	exchange{"GET /v1/watch?from=nowhere", "", "", 400, "not a cursor"}.check(t, remote)
	conn := sendHead(t, remote, "HEAD /v1/watch", "Connection: close")
	must(io.ReadAll(conn)) // it ends, and frees its place
	take(t, remote, api.Watch{}, 0)
}

func TestAWatcherIsToldWhenItsNodeIsCutOffAndWhenThatEnds(t *testing.T) {
	dirs := found(t, 2)
	first, _ := start(t, dirs[0], nil)
	must(0, dirs[1].SetSettings(Settings{API: "127.0.0.1:0", Peers: must(first.Status(t.Context())).Addrs}))
	second, stop := start(t, dirs[1], nil)
	add(t, second, "s", "before")
	var seen []api.Event
	err := first.Watch(t.Context(), api.Watch{From: "start"}, func(e api.Event) error {
		if len(seen) < 2 && (e.Type == api.EventNoQuorum || e.Type == api.EventQuorum) {
			return nil // the second node was slow to start
		}
		seen = append(seen, e)
		switch {
		case e.Type == api.EventWrite && len(seen) == 2:
			stop()
		case e.Type == api.EventNoQuorum:
			expectHistoryAndThenNoQuorum(t, first)
			second, _ = start(t, dirs[1], nil)
		case e.Type == api.EventQuorum:
			add(t, second, "s", "after")
		case e.Type == api.EventWrite:
			return errEnough
		}
		return nil
	})
	if !errors.Is(err, errEnough) || typesOf(seen) != "[ready write no-quorum quorum write]" {
		t.Fatalf("saw %s, and then: %v", typesOf(seen), err)
	}
	if !strings.Contains(seen[2].Reason, "no quorum") || seen[2].Cursor != seen[1].Cursor {
		t.Errorf("after cursor %s came %+v", seen[1].Cursor, seen[2])
	}
}

// expectHistoryAndThenNoQuorum checks a watch that begins while the node is cut off.
func expectHistoryAndThenNoQuorum(t *testing.T, node api.Remote) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []api.Event
	_ = node.Watch(ctx, api.Watch{From: "start"}, func(e api.Event) error {
		seen = append(seen, e)
		if len(seen) == 3 {
			cancel()
		}
		return nil
	})
	if typesOf(seen) != "[ready write no-quorum]" {
		t.Errorf("a late watcher saw %s", typesOf(seen))
	}
}

func typesOf(events []api.Event) string {
	var types []string
	for _, e := range events {
		types = append(types, e.Type)
	}
	return fmt.Sprint(types)
}
