package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2pprotocol "github.com/libp2p/go-libp2p/core/protocol"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// These two programs run inside the network namespaces of the runbook's test.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// crowd GENESIS is twenty honest clients that are all connected at once.
func crowd() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	genesis := must(protocol.ParseGenesis(must(os.ReadFile(os.Args[1]))))
	var dialled, done sync.WaitGroup
	dialled.Add(20)
	for range 20 {
		done.Go(func() {
			c := must(client.Dial(ctx, client.Options{Genesis: genesis}))
			dialled.Done()
			dialled.Wait()
			must(c.Snapshot(ctx))
		})
	}
	done.Wait()
}

// flood GENESIS INVITATION sends that one peer all the junk that it can, for eight seconds.
func flood() {
	ctx, cancel := context.WithTimeout(context.Background(), 8*time.Second)
	defer cancel()
	genesis := must(protocol.ParseGenesis(must(os.ReadFile(os.Args[1]))))
	target := must(peer.AddrInfoFromString(must(node.ParseInvitation(os.Args[2])).Peer))
	frames := junk(genesis)
	var sent, conns atomic.Int64
	var all sync.WaitGroup
	for i := range 40 {
		all.Go(func() {
			for ctx.Err() == nil {
				sendJunk(ctx, *target, genesis, frames[i%len(frames)], &sent)
				time.Sleep(200 * time.Millisecond)
			}
		})
	}
	time.Sleep(time.Second) // or the idle connections would keep the junk out
	address := must(manet.ToNetAddr(target.Addrs[0])).String()
	for ; ctx.Err() == nil && conns.Load() < 2000; conns.Add(1) {
		if conn, err := net.DialTimeout("tcp", address, time.Second); err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
		}
	}
	all.Wait()
	fmt.Printf("the stranger opened %d connections, and sent %d MiB\n", conns.Load(), sent.Load()>>20)
	if sent.Load() < 32<<20 {
		panic("that is no flood")
	}
}

func junk(genesis *protocol.Genesis) (frames [][]byte) {
	random := rand.NewChaCha8([32]byte{})
	noise, unknown := make([]byte, protocol.MaxMessageBytes), make([]trie.Key, 300_000)
	must(random.Read(noise))
	for i := range unknown {
		unknown[i] = trie.Key(noise[i*trie.KeySize:])
	}
	entry := genesis.NewEntry(protocol.Author{Identity: must(keys.NewIdentity(random))}, 0, protocol.Salt{}, [][]byte{noise[:1<<20]})
	key, _ := entry.Key()
	for _, data := range [][]byte{
		noise, noise[:100],
		(&protocol.Message{Proposal: &protocol.Proposal{Value: protocol.Diff{Keys: unknown}}}).Encode(),
		(&protocol.Message{Entries: []protocol.Entry{entry}, Proposal: &protocol.Proposal{Value: protocol.Diff{Keys: []trie.Key{key}}}}).Encode(),
		(&protocol.Message{Proposal: &protocol.Proposal{}}).Encode(),
		(&protocol.Message{Survey: &protocol.Survey{}}).Encode(),
	} {
		frames = append(frames, append(binary.AppendUvarint(nil, uint64(len(data))), data...))
	}
	return frames
}

// sendJunk takes a new identity, and goes on until it is cut off.
func sendJunk(ctx context.Context, target peer.AddrInfo, genesis *protocol.Genesis, frame []byte, sent *atomic.Int64) {
	h := must(libp2p.New(libp2p.NoListenAddrs, libp2p.DisableMetrics()))
	defer h.Close()
	if h.Connect(ctx, target) != nil {
		return
	}
	stream, err := h.NewStream(ctx, target.ID, libp2pprotocol.ID(fmt.Sprintf("/rala/%s/rounds/1", genesis.Network())))
	if err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
	}
	for err == nil {
		var n int
		n, err = stream.Write(frame)
		sent.Add(int64(n))
	}
}
