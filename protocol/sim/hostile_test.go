package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

func (s script) entriesBy(author *process, count int) (entries []protocol.Entry) {
	for range count {
		entries = append(entries, s.newEntry(author.identity, 0))
	}
	return entries
}

func TestACertificateStaysValidForTheClientThatItsSignerCheated(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	culprit, honest, client := all[0], all[1], all[3]
	var proposal protocol.Hash
	var vote protocol.Statement
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if p := e.Message.Proposal; p != nil && from == client {
			proposal = p.Hash(s.genesis.Network(), client.peer.Status().Joined.Root())
		}
		if reply := e.Message.Reply; reply != nil && from == honest {
			vote = *reply.Statement
		}
	})
	s.startAll()
	s.wait(100)
	culprit.markLiar()
	s.network.blocks = func(from, to *process, _ protocol.Route) bool { return from == client || to == culprit }
	s.add(client)
	entries := s.entriesBy(culprit, 1)
	value := valueOf(entries...)
	s.tell(culprit, honest, &protocol.Message{Entries: entries, Proposal: &protocol.Proposal{Value: protocol.Diff{Keys: value.Keys()}}})
	s.wait(30)

	// Only the client can tell that this statement omits its proposal.
	omitting := protocol.Statement{Root: value.Root(), Size: 1, Proposal: proposal}.Signed(s.genesis.Network(), culprit.id(), culprit.key)
	certificate := slices.SortedFunc(slices.Values([]protocol.Statement{vote, omitting}), byReplica)
	s.tell(culprit, client, &protocol.Message{
		Entries:   entries,
		Chains:    []*protocol.KeyChain{{Card: culprit.card(), Chain: culprit.key.Chain()}, {Card: honest.card(), Chain: honest.key.Chain()}},
		Decisions: []protocol.Decision{{Certificate: certificate, Value: protocol.Diff{Keys: value.Keys()}}},
	})
	s.wait(30)
	if !client.hasLearnt(value) {
		t.Error("the client refuses a certificate that any other peer would learn")
	}
	s.conclude()
	s.expectConviction(culprit)
}

func TestACertificatePaddedWithStrangersIsNotKept(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, candidates: 1, clients: 1})
	member, stranger, client := all[0], all[1], all[2]
	client.start()
	member.markLiar()
	stranger.markLiar()
	entries := s.entriesBy(stranger, 1)
	value := valueOf(entries...)
	s.tell(stranger, client, &protocol.Message{Entries: entries})
	s.tell(stranger, client, s.certify(value, nil, member.key, stranger.key))
	s.wait(30)
	if client.hasLearnt(value) {
		t.Fatal("a stranger's statement is stored for ever")
	}
	s.tell(stranger, client, s.certify(value, nil, member.key))
	s.wait(30)
	if !client.hasLearnt(value) {
		t.Fatal("the certificate is refused without the padding too")
	}
}

func TestAFloodOfEntriesStallsTheNetworkOnlyWhileItLasts(t *testing.T) {
	if testing.Short() {
		t.Skip("it signs 20,000 entries")
	}
	s, all := newScript(t, population{replicas: 2, clients: 3})
	replicas, flooder, observer, newcomer := all[:2], all[2], all[3], all[4]
	flooder.stopped, newcomer.stopped = true, true
	flooder.markLiar()
	s.startAll()
	s.wait(100)
	s.only(these(flooder, replicas[0]), these(flooder, replicas[1]))
	const flood = 10_000
	for _, p := range replicas {
		s.tell(flooder, p, &protocol.Message{Entries: s.entriesBy(flooder, 200)})
		s.wait(30)
		if p.peer.Status().Joined.Size() > 100 {
			t.Fatalf("one author's share of %s's backlog has no limit", p.name)
		}
		for range flood / 50 {
			s.tell(flooder, p, &protocol.Message{Entries: s.entriesBy(&process{identity: s.newIdentity()}, 50)})
		}
		s.wait(30)
		if p.peer.Status().Joined.Size() >= flood {
			t.Fatalf("%s's backlog has no limit", p.name)
		}
	}
	s.network.blocks = nil
	s.complete(s.add(observer))

	// That certificate is larger than a backlog, and its signers answer nothing.
	s.only(these(observer, newcomer))
	newcomer.resume()
	s.until("the newcomer catches up from the observer", func() bool { return newcomer.objects().set.has(0) })
}

// The two chatterboxes and the one fast replica are a quorum that answers, and never agrees.
// Each entry has a new author, so that no limit on one author ends it.
func TestAMinorityThatKeepsBringingEntriesStallsNoWrite(t *testing.T) {
	s, all := newScript(t, population{replicas: 5, clients: 1})
	client := all[5]
	const replies = 500
	for _, p := range all[:2] {
		s.chatter(p, replies, func(to protocol.PeerKey) bool { return to == client.address() }, s.newIdentity)
	}
	s.startAll()
	s.wait(100)
	s.network.blocks = func(from, to *process, _ protocol.Route) bool { return from != client && to != client }
	s.complete(s.add(client)) // from here on each chatterbox is an entry ahead
	s.network.slow = map[*process]millis{all[3]: 1000, all[4]: 1000}
	s.complete(s.add(client))
	if size := client.peer.Status().Joined.Size(); size >= replies/4 {
		t.Errorf("%s is violated: the write finished only after %d of the minority's entries", liveness, size)
	}
}
