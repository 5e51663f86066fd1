package client_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/testnet/inprocess"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func collect[T any](all iter.Seq2[T, error]) (list []T) {
	for value, err := range all {
		list = append(list, must(value, err))
	}
	return list
}

// everyKind is a client of each kind, each through another node.
func everyKind(t *testing.T, n *inprocess.Network) []*client.Client {
	dialled := must(client.Dial(t.Context(), client.Options{Genesis: n.Genesis, Peers: n.Peers}))
	t.Cleanup(func() { must(0, dialled.Close()) })
	return []*client.Client{n.Clients[0], client.New(api.Remote{URL: n.URLs[1]}), dialled}
}

func TestEveryKindOfClientHasTheSameErrors(t *testing.T) {
	n, ctx := inprocess.Test(t, 2), t.Context()
	clients := everyKind(t, n)
	for i, c := range clients {
		_, absent := c.Get(ctx, "absent")
		_, unwritten := c.MaxGet(ctx, "absent")
		_, badLevel := c.At("strong").Get(ctx, "k")
		for j, pair := range [][2]error{
			{absent, api.ErrNotFound}, {unwritten, api.ErrNotFound}, {badLevel, api.ErrInvalid},
			{c.Put(ctx, "", nil), api.ErrInvalid}, {c.Put(ctx, "k", make([]byte, 1<<20+1)), api.ErrTooLarge},
		} {
			if !errors.Is(pair[0], pair[1]) {
				t.Errorf("client %d, call %d: got %v, want %v", i, j, pair[0], pair[1])
			}
		}
	}
	must(0, n.Clients[0].Close())
	for i, c := range clients {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		if err := c.SetAdd(ctx, "s", "e"); !errors.Is(err, api.ErrNoQuorum) && !errors.Is(err, api.ErrNoAnswer) {
			t.Errorf("client %d: got %v", i, err)
		}
		cancel()
	}
}

func TestARetriedIncrementCountsOnceThroughAnyNode(t *testing.T) {
	clients := everyKind(t, inprocess.Test(t, 3))
	for _, c := range clients {
		must(0, c.CounterAddOnce(t.Context(), "c", -5, "order 17"))
		must(0, c.CounterAdd(t.Context(), "c", 1))
	}
	if sum := must(clients[0].CounterGet(t.Context(), "c")); sum.Int64() != -2 {
		t.Errorf("the sum is %s", sum)
	}
}

func TestConcurrentCallsShareEntries(t *testing.T) {
	n := inprocess.Test(t, 3)
	c := everyKind(t, n)[2]
	var callers sync.WaitGroup
	for i := range 1000 {
		callers.Go(func() { must(0, c.Put(t.Context(), fmt.Sprint(i), nil)) })
	}
	callers.Wait()
	if snapshot := must(c.Snapshot(t.Context())); snapshot.Size > 500 || len(collect(n.Clients[1].List(t.Context(), ""))) != 1000 {
		t.Errorf("1000 puts took %d entries", snapshot.Size)
	}
}

func TestThePagesOfAListingAreFromOneValue(t *testing.T) {
	c, ctx := inprocess.Test(t, 1).Clients[0], t.Context()
	var want []string
	for i := range 2500 {
		// Long elements with one start lie on the disk in the order of their hashes, here across the end of a page.
		want = append(want, fmt.Sprintf("%02d%s%04d", i/300, strings.Repeat("x", 600*(i/300%2)), i))
	}
	must(0, c.SetAdd(ctx, "s", want...))
	must(0, c.SetAdd(ctx, "s2", "of another set"))
	var got []string
	for element, err := range c.SetList(ctx, "s") {
		got = append(got, must(element, err))
		if len(got) == 1 {
			must(0, c.Apply(ctx, api.SetRemove("s", want[2400]), api.SetAdd("s", "99")))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("listed %d elements, sorted: %t", len(got), slices.IsSorted(got))
	}
}

func TestAPageIsBoundedWhateverTheElements(t *testing.T) {
	c, ctx := inprocess.Test(t, 1).Clients[0], t.Context()
	want := []string{"", strings.Repeat("x", 512)}
	for i := range 20 {
		want = append(want, fmt.Sprintf("%s%02d", strings.Repeat("x", 1<<20-2), i))
	}
	for _, element := range append(want, "y") {
		must(0, c.SetAdd(ctx, "s", element))
	}
	read := api.SetList("s")
	for read.Limit = 1; len(want) > 18; want = want[1:] {
		page := must(c.Snapshot(ctx, read)).Answers[0]
		read.Page = page.Next
		if len(page.Elements) != 1 || string(page.Elements[0]) != want[0] {
			t.Fatalf("a page has %d elements, or the wrong one", len(page.Elements))
		}
	}
	if all := collect(c.SetList(ctx, "s")); len(all) != 23 || !slices.IsSorted(all) || len(collect(c.Export(ctx))) != 23 {
		t.Errorf("listed %d elements", len(all))
	}
}

func TestAnExportMergesIntoAnyNetworkAnyNumberOfTimes(t *testing.T) {
	old, fresh, ctx := inprocess.Test(t, 1).Clients[0], inprocess.Test(t, 1).Clients[0], t.Context()
	must(0, old.Apply(ctx, api.Put("k", nil), api.Put("gone", nil), api.Delete("gone"), api.SetAdd("s", "a"), api.SetRemove("s", "b"),
		api.CounterAdd("c", 2, ""), api.CounterAdd("c", 2, ""), api.CounterAdd("c", 3, "key"), api.MaxPut("m", 0), api.Propose("l", []byte("v"))))
	must(old.CommitAbort(ctx, "vote", []byte("yes")))
	exported := collect(old.Export(ctx))
	for _, c := range []*client.Client{fresh, fresh, old} {
		must(0, c.Apply(ctx, exported...))
		must(0, c.Apply(ctx, api.SetAdd("s", "b"), api.CounterAdd("c", 3, "key")))
		sum, elements, items := must(c.CounterGet(ctx, "c")), collect(c.SetList(ctx, "s")), collect(c.List(ctx, ""))
		if got := fmt.Sprintf("%s %s %s %d", sum, elements, items, must(c.MaxGet(ctx, "m"))); got != "7 [a] [{k  { <nil>}}] 0" {
			t.Errorf("got %s", got)
		}
	}
	if must(fresh.CommitAbort(ctx, "vote", []byte("no"))) {
		t.Error("a second value is committed")
	}
}

func TestTheAgreementObjectsKeepTheirTextbookProperties(t *testing.T) {
	clients, ctx := everyKind(t, inprocess.Test(t, 3)), t.Context()
	type offer func(c *client.Client, name string, value []byte) ([]byte, bool, error)
	for object, offer := range map[string]offer{
		"conflict detector": func(c *client.Client, name string, value []byte) ([]byte, bool, error) {
			conflict, err := c.Conflicts(ctx, name, value)
			return value, !conflict, err
		},
		"commit-abort": func(c *client.Client, name string, value []byte) ([]byte, bool, error) {
			committed, err := c.CommitAbort(ctx, name, value)
			return value, committed, err
		},
		"commit-adopt": func(c *client.Client, name string, value []byte) ([]byte, bool, error) {
			return c.CommitAdopt(ctx, name, value)
		},
	} {
		contested := 0
		for round := range 108 {
			inputs := []byte{byte(round % 3), byte(round / 3 % 3), byte(round / 9 % 3)}
			outputs, clean := make([]byte, 3), make([]bool, 3)
			var callers sync.WaitGroup
			for i, c := range clients {
				if round/27 == i {
					callers.Wait() // so that some rounds have a head start, and some none
				}
				callers.Go(func() {
					value, ok, err := offer(c, fmt.Sprint(round), inputs[i:i+1])
					outputs[i], clean[i] = must(value, err)[0], ok
				})
			}
			callers.Wait()
			unanimous, winner := bytes.Count(inputs, inputs[:1]) == 3, slices.Index(clean, true)
			for i, output := range outputs {
				mustAgree := winner >= 0 && (clean[i] || object == "commit-adopt")
				if !slices.Contains(inputs, output) || unanimous && !clean[i] || mustAgree && output != outputs[winner] {
					t.Fatalf("%s: inputs %v give %v, clean %v", object, inputs, outputs, clean)
				}
			}
			if winner >= 0 && !unanimous {
				contested++
			}
		}
		if contested == 0 {
			t.Errorf("%s: no value ever won against another", object)
		}
	}
}

type bits struct{}

func (bits) Join(a, b uint64) uint64 { return a | b }
func (bits) Encode(v uint64) []byte  { return fmt.Append(nil, v) }
func (bits) Decode(data []byte) (v uint64, ok bool) {
	_, err := fmt.Sscan(string(data), &v)
	return v, err == nil
}

func TestTheValuesLearntFromALatticeFormAChain(t *testing.T) {
	clients := everyKind(t, inprocess.Test(t, 3))
	must(0, clients[0].Apply(t.Context(), api.Propose("l", []byte("nonsense"))))
	learnt := make([]uint64, 60)
	var callers sync.WaitGroup
	for first, c := range clients {
		lattice := client.NewLattice(c, "l", bits{})
		for half := range 2 {
			callers.Go(func() {
				for i := 2*first + half; i < len(learnt); i += 6 {
					learnt[i] = must(lattice.Propose(t.Context(), 1<<i))
				}
			})
		}
	}
	callers.Wait()
	for i, a := range learnt {
		if a>>i&1 == 0 || slices.ContainsFunc(learnt, func(b uint64) bool { return a|b != a && a|b != b }) {
			t.Fatalf("proposal %d learnt %b", i, a)
		}
	}
	if all := must(client.NewLattice(clients[1], "l", bits{}).Learn(t.Context())); all != 1<<60-1 {
		t.Errorf("in the end it is %b", all)
	}
}
