package node

import (
	"context"
	"crypto/rand"
	mathrand "math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// fleet is a network whose nodes all dial the first. The replicas come before the spares.
type fleet struct {
	t             *testing.T
	genesis       *protocol.Genesis
	administrator keys.Identity
	dirs          []Dir
	cards         []protocol.Card
	nodes         []api.Remote
	stops         []func()
}

// foundFleet starts no node.
func foundFleet(t *testing.T, replicas, spares int) *fleet {
	f := &fleet{t: t, administrator: must(keys.NewIdentity(rand.Reader))}
	f.nodes, f.stops = make([]api.Remote, replicas+spares), make([]func(), replicas+spares)
	for i := range replicas + spares {
		f.dirs = append(f.dirs, Dir(t.TempDir()))
		f.cards = append(f.cards, must(f.dirs[i].CreateKeys()))
	}
	f.genesis = must(protocol.NewGenesis(protocol.Charter{
		Name: "fleet", Quorum: protocol.Majority, Writers: protocol.OpenWriters, Replicas: f.cards[:replicas], Spares: f.cards[replicas:],
		Threshold: 1, Administrators: []keys.PublicKey{f.administrator.Public()},
	}))
	for _, dir := range f.dirs {
		must(0, dir.SetGenesis(f.genesis))
	}
	return f
}

// startFleet returns once the first node has seen every member sign.
func startFleet(t *testing.T, replicas int) *fleet {
	f := foundFleet(t, replicas, 0)
	for i := range f.dirs {
		f.start(i)
	}
	f.awaitSigners(replicas)
	return f
}

func (f *fleet) start(i int) {
	var peers []string
	if i > 0 {
		peers = f.status(0).Addrs
	}
	f.nodes[i], f.stops[i] = startWith(f.t, f.dirs[i], peers)
}

func startWith(t *testing.T, dir Dir, peers []string) (api.Remote, func()) {
	must(0, dir.SetSettings(Settings{Listen: loopback, API: "127.0.0.1:0", Peers: peers}))
	return start(t, dir, nil)
}

func (f *fleet) status(i int) api.Status { return must(f.nodes[i].Status(f.t.Context())) }

// seenBy returns what one node says of another.
func (f *fleet) seenBy(viewer, subject int) api.Member {
	members := must(f.nodes[viewer].Members(f.t.Context()))
	return members[slices.IndexFunc(members, func(m api.Member) bool { return m.ID == f.cards[subject].ID() })]
}

func (f *fleet) awaitSigners(count int) {
	f.t.Helper()
	eventually(f.t, "the first node counts the signers", func() bool { return len(f.status(0).Signers) == count })
}

func (f *fleet) awaitProblem(viewer, subject int, cause string) {
	f.t.Helper()
	eventually(f.t, "a node is named with "+cause, func() bool {
		m := f.seenBy(viewer, subject)
		return m.Reachable && strings.Contains(m.Problem, cause)
	})
}

// change submits marks with none of a motion's checks.
func (f *fleet) change(ctx context.Context, parent []protocol.Hash, marks ...protocol.Mark) error {
	_, err := f.nodes[0].Submit(ctx, api.Entry{Header: must(f.genesis.NewChange(parent, marks, f.administrator)).Header})
	return err
}

func TestAMemberThatCannotSignIsNamedByAllAndCountsForNothing(t *testing.T) {
	for cause, damage := range map[string]func(Dir){
		"database is gone":       func(d Dir) { must(0, os.RemoveAll(d.path(databaseDir))) },
		"replica.key is missing": func(d Dir) { must(0, os.Remove(d.path(replicaKeyFile))) },
		"belongs to another key": func(d Dir) {
			must(0, os.Remove(d.path(replicaKeyFile)))
			must(keys.CreateStore(d.path(replicaKeyFile), rand.Reader)).Close()
		},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			f := startFleet(t, 3)
			add(t, f.nodes[2], "s", "one")
			f.stops[2]()
			damage(f.dirs[2])
			f.start(2)
			for viewer := range 3 {
				f.awaitProblem(viewer, 2, cause)
			}
			if s := f.status(2); s.Signing || !strings.Contains(s.Refusal, cause) {
				t.Errorf("it says of itself: signing %t, refusal %q", s.Signing, s.Refusal)
			}
			exchange{request: "GET /readyz", status: http.StatusOK}.check(t, f.nodes[0])
			page, samples := scrape(t, f.nodes[0])
			label := `{replica="` + protocol.Short(f.cards[2].ID())
			if samples["rala_quorum_margin"] != 0 || !strings.Contains(page, "rala_peer_signing"+label+`"} 0`) ||
				!strings.Contains(page, "rala_peer_unfit"+label+`",role="replica"} 1`) {
				t.Errorf("the metrics hide it: %v", samples)
			}

			f.stops[1]()
			eventually(t, "the quorum is missed", func() bool { return f.status(0).Margin == -1 })
			exchange{request: "GET /readyz", status: http.StatusServiceUnavailable, answer: "sees only 1 of them sign"}.check(t, f.nodes[0])
		})
	}
}

func TestASpareThatCouldNotSignIsNamed(t *testing.T) {
	t.Parallel()
	f := foundFleet(t, 1, 2)
	must(0, os.Remove(f.dirs[1].path(replicaKeyFile)))
	for i := range f.dirs {
		f.start(i)
	}
	f.awaitProblem(0, 1, "replica.key is missing")
	eventually(t, "the sound spare is in reach", func() bool { return f.seenBy(0, 2).Reachable })
	if m := f.seenBy(0, 2); m.Problem != "" || m.Signing != nil {
		t.Errorf("the sound spare is %+v", m)
	}
}

func TestAChangeThatWaitsForAnAbsentMemberIsNoQuorum(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	absent := protocol.Card{ReplicaKey: keys.PublicKey{1}, PeerKey: must(keys.NewIdentity(rand.Reader)).Public()}
	parent := f.status(0).Parent
	go func() { _ = f.change(t.Context(), parent, protocol.Add(absent)) }() // it never finishes
	eventually(t, "the change is pending", func() bool { return f.status(0).Pending == 1 })
	exchange{request: "GET /readyz", status: http.StatusServiceUnavailable, answer: "a pending change"}.check(t, f.nodes[0])
}

func TestANetworkServesOnAfterItsLastAdministratorsMark(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes 16,384 marks")
	}
	t.Parallel()
	f := startFleet(t, 1)
	random, start := mathrand.NewChaCha8([32]byte{}), f.status(0)
	var changes errgroup.Group
	changes.SetLimit(32)
	for range *start.MarksLeft / 64 {
		var marks []protocol.Mark
		for range 32 {
			var card protocol.Card
			must(random.Read(card.ReplicaKey[:]))
			must(random.Read(card.PeerKey[:]))
			marks = append(marks, protocol.Reserve(card), protocol.Remove(card.ID()))
		}
		changes.Go(func() error { return f.change(t.Context(), start.Parent, marks...) })
	}
	must(0, changes.Wait())

	f.stops[0]()
	f.start(0)
	add(t, f.nodes[0], "s", "one")
	s := f.status(0)
	if *s.MarksLeft != 0 || s.Ready() != nil || len(s.Retired) != 8192 {
		t.Fatalf("%d marks are left, %d replicas are retired, and the node's readiness is %v", *s.MarksLeft, len(s.Retired), s.Ready())
	}
	card := protocol.NewMemberCard(must(keys.NewIdentity(rand.Reader)), keys.PublicKey{1}, nil)
	const cause = "has used its 16384 administrators' marks"
	wantError(t, f.change(t.Context(), s.Parent, protocol.Reserve(card.Card)), cause)
	motion := &protocol.Motion{Charter: f.genesis.Charter(), Parent: s.Parent, Signatures: []protocol.Endorsement{}}
	motion.Reserve = []protocol.MemberCard{card}
	_, err := f.nodes[0].Enact(t.Context(), api.Motion{File: motion.JSON(), DryRun: true})
	wantError(t, err, cause)
}
