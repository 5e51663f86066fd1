package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

// retireToThieves replaces the replicas while the sleeper hears nothing, and returns who robbed them.
func (s script) retireToThieves(old, successors []*process, administrator, sleeper *process) (thieves []*thief) {
	s.only(s.filter(func(p *process) bool { return p != sleeper }))
	s.complete(s.configure(administrator, successors, old))
	s.until("the retired replicas destroy their keys", func() bool {
		return !slices.ContainsFunc(old, func(p *process) bool { return !p.key.destroyed })
	})
	for _, p := range old {
		thieves = append(thieves, p.thief)
	}
	return thieves
}

func TestRetiredReplicasCannotMisleadASleepingClient(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, candidates: 1, clients: 2})
	old, successor, writer, sleeper := all[:3], all[3], all[4], all[5]
	for _, p := range old {
		s.robOnRemoval(p, func(*thief) {})
	}
	s.startAll()
	s.complete(s.add(writer))
	s.wait(500)
	s.complete(s.read(sleeper)) // the thieves will replay these answers
	s.retireToThieves(old, these(successor), writer, sleeper)
	s.complete(s.add(writer))

	s.only(append(these(sleeper), old...))
	late := s.read(sleeper)
	s.wait(3000)
	if late.isDone() {
		t.Fatalf("%s is violated: retired replicas answered %s", linearizability, late)
	}
	s.conclude()
}

func TestThievesCannotEvictTheirWayToThePeriodOfTheirKeys(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 2})
	old, accomplice, writer, sleeper := all[:2], all[2], all[3], all[4]
	for _, p := range old {
		s.robOnRemoval(p, func(*thief) {})
	}
	s.startAll()
	kept := accomplice.key.copyFor(accomplice)
	thieves := s.retireToThieves(old, nil, writer, sleeper)
	accomplice.markLiar()

	// Two evictions are as many marks as the two removals.
	var evictions []protocol.Entry
	s.only(append(these(sleeper), old...))
	for _, thief := range thieves {
		m := selfConviction(thief.victim, thief.key)
		evictions = append(evictions, m.Entries...)
		s.tell(thief.victim, sleeper, m)
	}
	kept.period = thieves[0].key.period
	rival := valueOf(evictions...)
	s.wait(50)
	s.tell(old[0], sleeper, s.certify(rival, nil, thieves[0].key, thieves[1].key, kept))
	s.wait(500)
	if status := sleeper.peer.Status(); !status.Joined.Covers(rival) {
		t.Fatal("the sleeper never saw the evictions, so the script shows nothing")
	}
	if sleeper.hasLearnt(rival) {
		t.Fatalf("%s is violated: retired keys certified a value without their retirement", validity)
	}
}

func TestAQuorumHoldsEverySubsetOfThePendingChanges(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, candidates: 2, clients: 2})
	first, second, third, early, late := all[0], all[1], all[2], all[3], all[4]
	s.startAll()
	s.wait(100)

	// The first replica signs its replacement, and never hears that it was certified.
	s.network.blocks = func(from, to *process, route protocol.Route) bool {
		return route != protocol.RouteRounds || from != early && to != early || to == third
	}
	s.complete(s.configure(early, these(second), these(first)))
	s.complete(s.add(early))

	// With both changes only the third is a member. Old plus new would pass over the second, and its write.
	s.only(these(late, first, third))
	racing := s.configure(late, these(third), these(second))
	s.wait(3000)
	if racing.isDone() {
		t.Fatal("a change was certified without the one replica that holds the last write")
	}
	s.conclude()
}

func TestAnInventedParentBlocksNothing(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 1, clients: 2})
	stranger, writer := all[4], all[5]
	s.startAll()
	stranger.markLiar()
	for _, p := range all[:3] {
		s.tell(stranger, p, &protocol.Message{Entries: []protocol.Entry{s.genesis.NewRepair([]protocol.Hash{{7}}, protocol.Promoted, all[3].id())}})
	}
	s.wait(50)
	s.complete(s.add(writer))
	s.conclude()
}

func TestACertificatesBaseHoldsTheParentOfEachChange(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, candidates: 2, clients: 1})
	replicas, client := all[:3], all[3]
	s.startAll()
	s.complete(s.configure(client, these(replicas[1]), nil))
	s.wait(200)
	s.only()
	s.configure(client, these(replicas[2]), nil)
	s.wait(10)
	value := client.peer.Status().Joined

	var signers []*replicaKey
	for _, p := range replicas {
		p.markLiar()
		signers = append(signers, &replicaKey{number: p.key.number, period: 2 * replicas[0].key.period, owner: p})
	}
	offer := func(base []protocol.Hash) bool {
		checked := must(s.verifier.Check(s.certify(value, base, signers...).Encode()))
		client.input(func(peer *protocol.Peer) { peer.Receive(replicas[0].address(), checked) })
		s.wait(10)
		return client.hasLearnt(value)
	}
	if offer(nil) {
		t.Fatalf("%s is violated: a certificate on the genesis holds a change whose parent came later", validity)
	}
	if !offer([]protocol.Hash{client.peer.Status().Learnt.Root()}) {
		t.Fatal("the same certificate on the right base is refused")
	}
}

func TestRacingRemovalsEmptyTheNetworkAndAnAdditionRevivesIt(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, candidates: 1, clients: 2})
	s.startAll()
	s.wait(100)
	s.only(these(all[0], all[3]), these(all[1], all[4]))
	s.configure(all[3], nil, all[:1])
	s.configure(all[4], nil, all[1:2])
	s.wait(100)
	s.endFaults()
	write := s.add(all[3])
	s.wait(3000)
	if write.isDone() {
		t.Fatal("a network without members certified a write")
	}
	s.complete(s.configure(all[4], all[2:3], nil))
	s.conclude()
}
