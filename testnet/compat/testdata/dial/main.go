// Dial is a user's program, which the tests build against release 1. It prints one key, writes to each kind
// of object, reads those back, and leaves a receipt in dial.json.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

var (
	genesisFile = flag.String("genesis", "", "the network's genesis file")
	peer        = flag.String("peer", "", "one node's multiaddr")
	keyFile     = flag.String("key", "", "the writer's key file, where writers are listed")
	grantFile   = flag.String("grant", "", "that key's grant")
	keyToRead   = flag.String("read", "", "the key to print")
)

func main() {
	flag.Parse()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	genesis := must(protocol.ParseGenesis(must(os.ReadFile(*genesisFile))))
	c := must(client.Dial(ctx, client.Options{Genesis: genesis, Peers: []string{*peer}, Author: author()}))
	defer c.Close()

	fmt.Println(string(must(c.Get(ctx, *keyToRead))))
	receipt := must(c.ApplyWithReceipt(ctx, api.Put("dial/key", []byte("value")), api.SetAdd("dial", "element")))
	must(client.VerifyReceipt(genesis, receipt))
	check(errors.Join(os.WriteFile("dial.json", receipt, 0o600), c.CounterAdd(ctx, "dial", 3), c.MaxPut(ctx, "dial", 4)))
	audited := c.At(api.Audited)
	if !must(audited.SetHas(ctx, "dial", "element")) || must(audited.MaxGet(ctx, "dial")) != 4 {
		log.Fatal("an audited read misses the client's own writes")
	}
}

func author() *protocol.Author {
	if *keyFile == "" {
		return nil
	}
	motion := must(protocol.ParseMotion(must(os.ReadFile(*grantFile))))
	return &protocol.Author{Identity: must(keys.LoadIdentity(*keyFile)), Grant: must(motion.Grant())}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
