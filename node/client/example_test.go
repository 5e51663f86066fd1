package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strconv"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/testnet/inprocess"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func Example() {
	network, err := inprocess.Start(3)
	check(err)
	defer network.Close()

	ctx := context.Background()
	c, err := client.Dial(ctx, client.Options{Genesis: network.Genesis, Peers: network.Peers})
	check(err)
	defer c.Close()

	check(c.Apply(ctx, api.Put("config/colour", []byte("green")), api.CounterAdd("changes", 1, "")))
	for item, err := range c.List(ctx, "config/") {
		check(err)
		fmt.Printf("%s is %s\n", item.Key, item.Value)
	}
	_, err = c.Get(ctx, "config/size")
	fmt.Println(errors.Is(err, api.ErrNotFound))
	// Output:
	// config/colour is green
	// true
}

// Two certificate authorities share a revocation list. A relying party that is
// offline, and has only the genesis, is shown that a certificate was revoked.
func Example_revocationList() {
	network, err := inprocess.Start(3)
	check(err)
	ctx, genesis, issuer, partner := context.Background(), network.Genesis, network.Clients[0], network.Clients[1]

	// Nothing can take an element's removal back, so a revocation is best kept as one.
	check(issuer.SetAdd(ctx, "valid", "serial 0A", "serial 0B"))
	receipt, err := issuer.ApplyWithReceipt(ctx, api.SetRemove("valid", "serial 0B"), api.Put("reason/0B", []byte("key compromise")))
	check(err)

	// The partner sees it at once, and can get a receipt of its own.
	seen, err := partner.SnapshotWithReceipt(ctx, api.SetHas("valid", "serial 0B"))
	check(err)
	fmt.Println("still valid:", seen.Answers[0].Found)
	check(network.Close())

	for _, file := range [][]byte{receipt, seen.Receipt} {
		proven, err := client.VerifyReceipt(genesis, file)
		check(err)
		first := proven.Operations[0]
		fmt.Printf("offline: %s %s %q\n", first.Op, first.Name, first.Value)
	}
	// Output:
	// still valid: false
	// offline: set.remove valid "serial 0B"
	// offline: set.remove valid "serial 0B"
}

func ExampleClient_Watch() {
	network, err := inprocess.Start(3)
	check(err)
	defer network.Close()
	ctx, reader, writer := context.Background(), network.Clients[0], network.Clients[1]

	// A watch from a snapshot's cursor has all that the snapshot lacks.
	snapshot, err := reader.Snapshot(ctx, api.SetList("denied"))
	check(err)
	check(writer.SetAdd(ctx, "denied", "192.0.2.7"))
	for event, err := range reader.Watch(ctx, api.Watch{From: snapshot.Cursor}) {
		check(err)
		if event.Type == api.EventWrite {
			fmt.Printf("%s %s\n", event.Op, event.Value)
			break
		}
	}
	// Output: set.add 192.0.2.7
}

// permissions is a semilattice: a set of bits, joined by "or".
type permissions struct{}

func (permissions) Join(a, b uint64) uint64    { return a | b }
func (permissions) Encode(value uint64) []byte { return strconv.AppendUint(nil, value, 2) }

func (permissions) Decode(data []byte) (uint64, bool) {
	value, err := strconv.ParseUint(string(data), 2, 64)
	return value, err == nil
}

func ExampleLattice() {
	network, err := inprocess.Start(3)
	check(err)
	defer network.Close()

	for i, c := range network.Clients {
		learnt, err := client.NewLattice(c, "permissions", permissions{}).Propose(context.Background(), 1<<i)
		check(err)
		fmt.Printf("%03b\n", learnt)
	}
	// Output:
	// 001
	// 011
	// 111
}

func ExampleLight() {
	network, err := inprocess.Start(3)
	check(err)
	defer network.Close()

	light, err := client.NewLight(network.Genesis, api.Remote{URL: network.URLs[0]}, nil)
	check(err)
	receipt, err := light.Apply(context.Background(), api.MaxPut("release", 7))
	check(err)
	proven, err := client.VerifyReceipt(network.Genesis, receipt)
	check(err)
	fmt.Println(proven.Operations[0].Op, *proven.Operations[0].Number)
	// Output: max.put 7
}
