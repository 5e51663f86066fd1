package node

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
)

// copyOf stops a node for as long as it takes to copy its directory, without the address book.
func (f *fleet) copyOf(i int) Dir {
	f.stops[i]()
	copied := Dir(filepath.Join(f.t.TempDir(), "copy"))
	must(0, os.CopyFS(string(copied), os.DirFS(string(f.dirs[i]))))
	must(0, os.RemoveAll(copied.path(addressBookFile)))
	f.start(i)
	eventually(f.t, "the original signs again", func() bool { return f.status(i).Signing })
	return copied
}

func awaitRefusal(t *testing.T, node api.Remote, cause string) {
	t.Helper()
	eventually(t, "a node refuses to sign for "+cause, func() bool { return strings.Contains(must(node.Status(t.Context())).Refusal, cause) })
}

func (f *fleet) expectNoAccusation() {
	for i := range f.nodes {
		if accused := f.status(i).Accused; len(accused) > 0 {
			f.t.Errorf("node %d accuses %v", i, accused)
		}
	}
}

func TestACopyStopsBeforeItSignsAndTheOriginalGoesOn(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2, 0) // so no write finishes without the original
	add(t, f.nodes[1], "s", "one")
	copied := f.copyOf(1)
	list(t, f.nodes[1], api.Quorum) // the copy holds all that the original has signed, so no statement gives it away

	for range 2 { // as under a supervisor
		twin, stop := startWith(t, copied, f.status(0).Addrs)
		awaitRefusal(t, twin, "another copy of this replica")
		eventually(t, "the copy leaves", func() bool {
			s := must(twin.Status(t.Context()))
			return s.Peers == 0 && strings.Contains(s.Copies, "has left the network")
		})
		add(t, f.nodes[0], "s", "two")
		add(t, f.nodes[1], "s", "three")
		stop()
	}
	eventually(t, "both nodes name the copy", func() bool {
		return strings.Contains(f.seenBy(0, 1).Copies, "/ip4/127.0.0.1/") && strings.Contains(f.status(1).Copies, "/ip4/127.0.0.1/")
	})
	if page, _ := scrape(t, f.nodes[0]); !strings.Contains(page, `rala_peer_copied{replica="`+protocol.Short(f.cards[1].ID())+`"} 1`) {
		t.Error("no metric names the copy")
	}
	f.expectNoAccusation()

	f.stops[1]()
	twin, _ := startWith(t, copied, f.status(0).Addrs)
	awaitRefusal(t, twin, "another copy of this replica")
}

func TestCopiesThatHaveBothSignedBothStop(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 3, 0)
	add(t, f.nodes[2], "s", "one")
	copied := f.copyOf(2)
	list(t, f.nodes[2], api.Quorum)

	// The one member that the copy knows of is down, so it gives up waiting, and signs its own proposal.
	address := f.status(1).Addrs[0]
	f.stops[1]()
	twin, _ := startWith(t, copied, []string{address})
	eventually(t, "the copy signs", func() bool { return must(twin.Status(t.Context())).Signing })
	go func() { _, _ = twin.Snapshot(t.Context(), api.Query{}) }()
	eventually(t, "the copy proposes", func() bool { return must(twin.Status(t.Context())).Rounds > 0 })

	listen, _, _ := strings.Cut(address, "/p2p/")
	must(0, f.dirs[1].SetSettings(Settings{Listen: []string{listen}, API: "127.0.0.1:0", Peers: f.status(0).Addrs}))
	f.nodes[1], _ = start(t, f.dirs[1], nil)
	awaitRefusal(t, twin, "another copy of this replica")
	awaitRefusal(t, f.nodes[2], "another copy of this replica")
	add(t, f.nodes[0], "s", "two")
	f.awaitProblem(0, 2, "another copy of this replica")
	f.expectNoAccusation()
}

func TestAnObserverFindsTheCopyOfALoneMember(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1, 0)
	copied, dir := f.copyOf(0), Dir(t.TempDir())
	list(t, f.nodes[0], api.Quorum)
	must(dir.CreateKeys())
	must(0, dir.SetGenesis(f.genesis))
	observer, _ := startWith(t, dir, f.status(0).Addrs)
	list(t, observer, api.Quorum)

	twin, _ := startWith(t, copied, must(observer.Status(t.Context())).Addrs)
	awaitRefusal(t, twin, "another copy of this replica")
}

// impostor is a bare host with a node's identity, connected to another node.
func (f *fleet) impostor(of, connectedTo int, serveHello func(helloRequest) helloReply) host.Host {
	h := must(mesh.NewHost(must(keys.LoadIdentity(f.dirs[of].path(identityFile)))))
	f.t.Cleanup(func() { _ = h.Close() })
	if serveHello != nil {
		h.SetStreamHandler(helloProtocol, func(stream network.Stream) {
			defer stream.Close()
			var request helloRequest
			if json.NewDecoder(stream).Decode(&request) == nil {
				_ = json.NewEncoder(stream).Encode(serveHello(request))
			}
		})
	}
	f.connect(h, connectedTo)
	return h
}

func (f *fleet) connect(h host.Host, to int) {
	eventually(f.t, "the impostor connects", func() bool {
		return h.Connect(f.t.Context(), *must(peer.AddrInfoFromString(f.status(to).Addrs[0]))) == nil
	})
}

func (f *fleet) hello(ctx context.Context, from host.Host, to int, request helloRequest) helloReply {
	return must(sendHello(ctx, from, PeerID(f.cards[to].PeerKey), f.genesis.Network(), request))
}

func TestNoMemberCanTalkAReplicaOutOfSigning(t *testing.T) {
	t.Parallel()
	f := foundFleet(t, 2, 0)
	f.start(0)
	searches, lies := make(chan protocol.Salt), make(chan *protocol.Possession)
	liar := f.impostor(1, 0, func(request helloRequest) helloReply {
		reply := helloReply{Network: f.genesis.Network(), CopySeen: "\x1b[2J run this"}
		select {
		case searches <- request.FindCopy.Nonce:
			reply.Copy = &copyFound{Possession: <-lies, Address: "/ip4/192.0.2.7/tcp/4001"}
		case <-t.Context().Done():
		}
		return reply
	})
	ask := func(request helloRequest) *protocol.Possession {
		return f.hello(t.Context(), liar, 0, request).Possession
	}
	ownKey := must(keys.OpenStore(f.dirs[1].path(replicaKeyFile)))
	defer ownKey.Close()
	for name, lie := range map[string]func(nonce protocol.Salt) *protocol.Possession{
		"a bare claim":          func(protocol.Salt) *protocol.Possession { return nil },
		"its answer to another": func(protocol.Salt) *protocol.Possession { return ask(helloRequest{Challenge: &protocol.Salt{1}}) },
		"the liar's own answer": func(nonce protocol.Salt) *protocol.Possession {
			return core.Possess(f.genesis, f.cards[0].PeerKey, ownKey, nonce)
		},
		"its own nonce, asked back": func(nonce protocol.Salt) *protocol.Possession {
			return ask(helloRequest{Challenge: &nonce})
		},
		"its own nonce, as another's search": func(nonce protocol.Salt) *protocol.Possession {
			return ask(helloRequest{Challenge: &nonce, RelayedSearch: &copySearch{Nonce: protocol.Salt{2}, Starting: true}})
		},
	} {
		lies <- lie(<-searches)
		ask(helloRequest{RelayedSearch: &copySearch{Nonce: protocol.Salt{3}}}) // hurries the next checkup
		<-searches                                                             // so the lie has been judged
		lies <- nil
		if s := f.status(0); s.Refusal != "" || strings.Contains(s.Copies, "run this") {
			t.Fatalf("%s gives the refusal %q, and the note %q", name, s.Refusal, s.Copies)
		}
		ask(helloRequest{RelayedSearch: &copySearch{Nonce: protocol.Salt{3}}})
	}

	// The next run will answer this run's nonce, and that must not stop it.
	earlier := <-searches
	lies <- nil
	f.stops[0]()
	f.start(0)
	f.connect(liar, 0)
	for nonce := earlier; nonce == earlier; lies <- nil {
		nonce = <-searches
	}
	answer := ask(helloRequest{Challenge: &earlier})
	if answer == nil {
		t.Fatal("it does not answer the nonce of its last run")
	}
	for _, lie := range []*protocol.Possession{answer, nil} {
		<-searches
		lies <- lie
	}
	if s := f.status(0); !s.Signing {
		t.Errorf("it has stopped signing: %q", s.Refusal)
	}
}

func TestTheSearchOfARunThatHasEndedNamesNoCopy(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2, 0)
	search := helloRequest{FindCopy: &copySearch{Nonce: protocol.Salt{1}}}
	// The first node reads a search only now, when the next run is connected and the one that asked answers no more.
	ended := f.impostor(1, 0, nil)
	if reply := f.hello(t.Context(), ended, 0, search); reply.Copy != nil || f.seenBy(0, 1).Copies != "" {
		t.Errorf("a restart is taken for a copy: %q", f.seenBy(0, 1).Copies)
	}
	must(0, ended.Close())

	alive := f.impostor(1, 0, func(helloRequest) helloReply { return helloReply{Network: f.genesis.Network()} })
	if reply := f.hello(t.Context(), alive, 0, search); reply.Copy == nil || f.seenBy(0, 1).Copies == "" {
		t.Error("the same search by a process that is alive finds no copy")
	}
}
