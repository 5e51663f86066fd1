package testnet

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	ossignal "os/signal"
	"regexp"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

// A devnet starts its nodes as `PROGRAM run --dir DIR --attached`, and here the program is the test.
func TestMain(m *testing.M) {
	if len(os.Args) < 4 || os.Args[1] != "run" {
		os.Exit(m.Run())
	}
	ctx, stop := ossignal.NotifyContext(context.Background(), syscall.SIGTERM)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	if err := node.Run(ctx, node.Dir(os.Args[3]), node.Options{Faults: NewFaults()}); err != nil {
		fmt.Println("error:", err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// patience is for a loaded machine under the race detector. No passing test waits it out.
const patience = 2 * time.Minute

const theSet = "test"

var crashed = regexp.MustCompile(`(?s)(panic:|fatal error:|DATA RACE).{0,1000}`)

type rig struct {
	*Devnet
	t *testing.T
}

func up(t *testing.T, replicas, spares int) rig {
	return upAs(t, Shape{Replicas: replicas, Spares: spares, Quorum: protocol.Majority, Version: 2})
}

func upAs(t *testing.T, shape Shape) rig {
	r := rig{must(Create(t.TempDir(), shape)), t}
	r.Attached = true
	t.Cleanup(func() {
		must(0, r.stopAll())
		for _, name := range r.Names() {
			log, _ := os.ReadFile(r.LogPath(name))
			if crash := crashed.Find(log); crash != nil {
				t.Errorf("%s: %s", name, crash)
			}
		}
	})
	r.do(r.Up)
	return r
}

func (r rig) do(step func(context.Context) error) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	if err := step(ctx); err != nil {
		r.t.Fatal(err)
	}
}

func (r rig) await(check func(context.Context) error) {
	r.t.Helper()
	r.do(func(ctx context.Context) error { return Await(ctx, func() error { return check(ctx) }) })
}

func (r rig) restart(names ...string) {
	r.t.Helper()
	r.do(func(ctx context.Context) error { return r.Start(ctx, names...) })
}

func (r rig) add(ctx context.Context, through string, elements ...string) error {
	remote, err := r.Client(through)
	if err != nil {
		return err
	}
	return client.New(remote).SetAdd(ctx, r.setOf(through), elements...)
}

// setOf names the set that a node adds to.
func (r rig) setOf(name string) string {
	if r.hasScopes() {
		return name + "/" + theSet
	}
	return theSet
}

// holds fails unless a read at this level has every element.
func (r rig) holds(ctx context.Context, name string, level api.Consistency, elements []string) (err error) {
	missing := map[string]bool{}
	for _, element := range elements {
		missing[element] = true
	}
	var sets []string
	for _, writer := range r.Names() {
		sets = append(sets, r.setOf(writer))
	}
	for _, set := range slices.Compact(sets) {
		for element, failure := range client.New(must(r.Client(name))).At(level).SetList(ctx, set) {
			delete(missing, element)
			err = cmp.Or(err, failure)
		}
	}
	if err == nil && len(missing) > 0 {
		err = fmt.Errorf("%s lacks %d of %d acknowledged writes", name, len(missing), len(elements))
	}
	return err
}

func (r rig) expectEverywhere(elements []string, names ...string) {
	r.t.Helper()
	for _, name := range names {
		r.do(func(ctx context.Context) error { return r.holds(ctx, name, api.Quorum, elements) })
	}
}

// awaitMembers waits until each of the members sees just these, signs in the newest period, and accuses just those.
func (r rig) awaitMembers(members []string, accused ...string) {
	r.t.Helper()
	names := func(ids []protocol.ReplicaID) (names []string) {
		for _, id := range ids {
			names = append(names, r.Name(id))
		}
		return slices.Sorted(slices.Values(names))
	}
	for _, name := range members {
		r.await(func(ctx context.Context) error {
			s, err := must(r.Client(name)).Status(ctx)
			if err == nil && (!slices.Equal(names(s.Members), members) || !slices.Equal(names(s.Accused), accused) || !s.Signing || s.KeyPeriod != s.Period) {
				err = fmt.Errorf("%s has members %v and accuses %v: %+v", name, names(s.Members), names(s.Accused), s)
			}
			return err
		})
	}
}

// traffic writes through some nodes until it is stopped.
type traffic struct {
	rig
	stop func()

	mu           sync.Mutex
	acknowledged []string
}

func (r rig) startTraffic(through ...string) *traffic {
	ctx, cancel := context.WithCancel(r.t.Context())
	var writers sync.WaitGroup
	tr := &traffic{rig: r, stop: func() { cancel(); writers.Wait() }}
	r.t.Cleanup(tr.stop)
	for _, name := range through {
		writers.Go(func() {
			for i := 0; ctx.Err() == nil; i++ {
				element := fmt.Sprint(name, "-", i)
				_ = Await(ctx, func() error { return r.add(ctx, name, element) })
				tr.mu.Lock()
				if ctx.Err() == nil {
					tr.acknowledged = append(tr.acknowledged, element)
				}
				tr.mu.Unlock()
			}
		})
	}
	return tr
}

func (tr *traffic) written() []string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return slices.Clone(tr.acknowledged)
}

// awaitMore returns every acknowledged write, once there are this many more.
func (tr *traffic) awaitMore(writes int) []string {
	tr.t.Helper()
	want := len(tr.written()) + writes
	tr.await(func(context.Context) error {
		if have := len(tr.written()); have < want {
			return fmt.Errorf("writes have stopped at %d", have)
		}
		return nil
	})
	return tr.written()
}
