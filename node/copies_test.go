package node

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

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

func awaitStopAsCopy(t *testing.T, node api.Remote) {
	t.Helper()
	eventually(t, "a copy stops signing", func() bool { return strings.Contains(must(node.Status(t.Context())).Refusal, "another copy") })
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
	f := startFleet(t, 2) // so no write finishes without the original
	add(t, f.nodes[1], "s", "one")
	copied := f.copyOf(1)
	list(t, f.nodes[1], api.Quorum) // the copy holds all that the original has signed, so no statement gives it away

	for range 2 { // as under a supervisor
		twin, stop := startWith(t, copied, f.status(0).Addrs)
		awaitStopAsCopy(t, twin)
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
	awaitStopAsCopy(t, twin)
}

func TestCopiesThatHaveBothSignedBothStop(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 3)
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
	awaitStopAsCopy(t, twin)
	awaitStopAsCopy(t, f.nodes[2])
	add(t, f.nodes[0], "s", "two")
	f.awaitProblem(0, 2, "another copy of this replica")
	f.expectNoAccusation()
}

func TestAnObserverFindsTheCopyOfALoneMember(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	copied, dir := f.copyOf(0), Dir(t.TempDir())
	list(t, f.nodes[0], api.Quorum)
	must(dir.CreateKeys())
	must(0, dir.SetGenesis(f.genesis))
	observer, _ := startWith(t, dir, f.status(0).Addrs)
	list(t, observer, api.Quorum)

	twin, _ := startWith(t, copied, must(observer.Status(t.Context())).Addrs)
	awaitStopAsCopy(t, twin)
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

// slanderer is member 1 of 2. It answers each search of member 0 with a copy that it makes up.
type slanderer struct {
	*fleet
	host     host.Host
	searches chan protocol.Salt
	lies     chan *protocol.Possession
}

func startSlanderer(t *testing.T) *slanderer {
	s := &slanderer{fleet: foundFleet(t, 2, 0), searches: make(chan protocol.Salt), lies: make(chan *protocol.Possession)}
	s.start(0)
	s.host = s.impostor(1, 0, func(request helloRequest) helloReply {
		reply := helloReply{Network: s.genesis.Network(), CopySeen: "\x1b[2J run this"}
		select {
		case s.searches <- request.FindCopy.Nonce:
			reply.Copy = &copyFound{Possession: <-s.lies, Address: "/ip4/192.0.2.7/tcp/4001"}
		case <-t.Context().Done():
		}
		return reply
	})
	return s
}

func (s *slanderer) ask(request helloRequest) *protocol.Possession {
	return s.hello(s.t.Context(), s.host, 0, request).Possession
}

// answer replies to the next search, and has the one after it come at once.
func (s *slanderer) answer(lie func(nonce protocol.Salt) *protocol.Possession) (nonce protocol.Salt) {
	select {
	case nonce = <-s.searches:
	case <-time.After(time.Minute):
		s.t.Fatalf("it searches no more, and its refusal is %q", s.status(0).Refusal)
	}
	s.ask(helloRequest{RelayedSearch: &copySearch{Nonce: protocol.Salt{3}}})
	s.lies <- lie(nonce)
	return nonce
}

func noProof(protocol.Salt) *protocol.Possession { return nil }

func (s *slanderer) expectNoEffect(name string, lie func(nonce protocol.Salt) *protocol.Possession) {
	s.answer(lie)
	s.answer(noProof) // a search starts only once the last one is judged
	if status := s.status(0); !status.Signing || strings.Contains(status.Copies, "run this") {
		s.t.Fatalf("%s gives the refusal %q, and the note %q", name, status.Refusal, status.Copies)
	}
}

func TestNoMemberCanTalkAReplicaOutOfSigning(t *testing.T) {
	t.Parallel()
	s := startSlanderer(t)
	earlier := s.answer(noProof)
	s.stops[0]()
	s.start(0)
	s.connect(s.host, 0)
	eventually(t, "the next run searches, and signs", func() bool { return s.answer(noProof) != earlier && s.status(0).Signing })

	ownKey := must(keys.OpenStore(s.dirs[1].path(replicaKeyFile)))
	defer ownKey.Close()
	s.expectNoEffect("a bare claim", noProof)
	s.expectNoEffect("the liar's own answer", func(nonce protocol.Salt) *protocol.Possession {
		return core.Possess(s.genesis, s.cards[0].PeerKey, ownKey, nonce)
	})
	s.expectNoEffect("its answer to the nonce of its last run", func(protocol.Salt) *protocol.Possession {
		answer := s.ask(helloRequest{Challenge: &earlier})
		if answer == nil {
			t.Error("it answers no challenge")
		}
		return answer
	})
	s.expectNoEffect("its own nonce, asked back", func(nonce protocol.Salt) *protocol.Possession {
		return s.ask(helloRequest{Challenge: &nonce})
	})
	s.expectNoEffect("its own nonce, as another's search", func(nonce protocol.Salt) *protocol.Possession {
		return s.ask(helloRequest{Challenge: &nonce, RelayedSearch: &copySearch{Nonce: protocol.Salt{2}, Starting: true}})
	})
}

func TestTheSearchOfARunThatHasEndedNamesNoCopy(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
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
