package sim

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/peer"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// newOutsider returns a sender that is none of the world's processes.
func (s script) newOutsider() *process {
	return &process{world: s.world, name: "outsider", identity: s.newIdentity(), rewrite: sendNothing}
}

func uncertified(p *process) uint64 {
	status := p.peer.Status()
	return status.Joined.Size() - status.Learnt.Size()
}

func held(p *process) int { return peer.Driver{}.Held(p.peer) }

// keepDoing repeats an action until the test ends.
func (s script) keepDoing(pause millis, action func()) {
	action()
	s.after(pause, func() { s.keepDoing(pause, action) })
}

const oneWay millis = 50

// spreadOut puts about the same delay between any two processes.
func (s script) spreadOut() {
	s.network.maxDelay, s.network.slow = 0, map[*process]millis{}
	for _, p := range s.processes {
		s.network.slow[p] = oneWay
	}
}

// meanDelays keeps the callers busy with adds, and returns how many message delays one takes on average.
func (s script) meanDelays(callers []*process) float64 {
	var total, count millis
	for _, p := range callers {
		for range 40 {
			s.after(s.upTo(30*oneWay), func() {
				began := s.now
				s.add(p).then = func() { total, count = total+s.now-began, count+1 }
			})
		}
	}
	s.until("the adds finish", func() bool { return int(count) == 40*len(callers) })
	return float64(total) / float64(count*oneWay)
}

// The time is simulated, so this counts messages that follow each other, and not speed.
func TestBusyMembersAgreeInOneRoundTripWhateverAWriterDoes(t *testing.T) {
	s, all := newScript(t, population{replicas: 5, clients: 1})
	s.spreadOut()
	s.startAll()
	s.wait(500)
	all[0].stop()
	writer := s.newOutsider()
	s.keepDoing(20, s.splitAmongMembers(func() *process { return writer }))
	// A caller waits for half an intake on average, and then for its own.
	if delays := s.meanDelays(all[1:5]); delays > 3.6 {
		t.Errorf("an add at a member takes %.1f message delays", delays)
	}
	// A client needs neither gossip nor a second round.
	s.network.gossipLoss = 1
	rounds := all[5].peer.Status().Rounds
	for range 5 {
		s.complete(s.add(all[5]))
	}
	if rounds := all[5].peer.Status().Rounds - rounds; rounds > 10 {
		t.Errorf("five adds of a client take %d rounds", rounds)
	}
}

func TestOneClientAloneCausesNoAnnouncements(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	s.startAll()
	s.wait(300)
	s.network.maxDelay = 0
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if e.Message.Reply != nil && e.Answers == nil {
			t.Errorf("%s makes an announcement", from.name)
		}
	})
	for _, p := range these(all[3], all[0]) {
		for range 10 {
			s.complete(s.put(p))
		}
	}
}

func TestAMemberTakesOneIntakeAtATimeAndSharesIt(t *testing.T) {
	s, all := newScript(t, population{replicas: 2})
	member := all[0]
	member.limits.IntakeEntries = 4
	s.startAll()
	s.wait(300)
	s.network.blocks = func(from, _ *process, _ protocol.Route) bool { return from == member }
	greedy, modest := s.newOutsider(), s.newOutsider()
	s.tell(greedy, member, &protocol.Message{Entries: s.entriesBy(greedy, 200)})
	s.wait(20)
	for range 3 { // one author through many connections, and many authors through one
		s.tell(s.newOutsider(), member, &protocol.Message{Entries: s.entriesBy(greedy, 60)})
	}
	s.wait(20)
	for range 10 {
		s.tell(greedy, member, &protocol.Message{Entries: s.entriesBy(s.newOutsider(), 1)})
	}
	last := s.entriesBy(modest, 1)
	s.tell(modest, member, &protocol.Message{Entries: last})
	s.wait(500)
	// The author's share, a first place for two more of its connections, the rest of the sender's share, and the modest one.
	if share := member.limits.HeldShare; uncertified(member) != 4 || held(member) != share+2+4+1 {
		t.Fatalf("without a certificate it has joined %d entries, and holds %d", uncertified(member), held(member))
	}
	s.network.blocks = nil
	for !member.peer.Status().Joined.Covers(valueOf(last...)) {
		s.wait(1)
	}
	if joined := member.peer.Status().Joined.Size(); joined > 12 {
		t.Errorf("the modest sender's entry waited behind %d others", joined)
	}
	s.conclude()
}

func TestOnlyAChangeThatAddsAMarkSkipsTheIntake(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, candidates: 1})
	member, sender := all[0], s.newOutsider()
	s.startAll()
	s.wait(300)
	s.network.blocks = func(from, _ *process, _ protocol.Route) bool { return from == member }
	s.add(member) // its intake stays open
	s.wait(20)
	for _, added := range these(all[1], all[2]) {
		c, marks := changeOf(these(added), nil)
		entry := must(s.genesis.NewChange(nil, marks, s.administrators...))
		s.truth.changes[valueOf(entry).At(0)] = c
		s.tell(sender, member, &protocol.Message{Entries: []protocol.Entry{entry}})
		s.wait(20)
		if joined := member.peer.Status().Joined.Covers(valueOf(entry)); joined != (added == all[2]) {
			t.Errorf("the addition of %s: joined is %t", added.name, joined)
		}
	}
	s.conclude()
}

func TestAPendingReplacementHasBothReplicasAsMembers(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, candidates: 1})
	staying, leaving, coming := all[0], all[1], all[2]
	s.startAll()
	s.wait(300)
	// The three hear of the change, and each then has an open intake that the others must join from its word.
	s.network.blocks = func(_, to *process, _ protocol.Route) bool { return to == staying }
	replacement := s.configure(staying, these(coming), these(leaving))
	s.until("the newcomer signs", func() bool { return coming.peer.Status().Signing })
	s.only()
	writes := []*operation{s.add(staying), s.add(leaving), s.add(coming)}
	s.wait(20)
	s.network.blocks = nil
	for _, o := range append(writes, replacement) {
		s.complete(o)
	}
	s.conclude()
}

func TestOnlyAMemberPutsEntriesIntoAValue(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 1, clients: 1})
	member, former, spare, observer := all[0], all[2], all[3], all[4]
	s.startAll()
	s.complete(s.configure(member, nil, these(former)))
	s.wait(500)
	s.network.blocks = func(from, _ *process, _ protocol.Route) bool { return from != former && from != all[1] }
	push := func(from, to *process) {
		entries := s.entriesBy(from, 500)
		s.tell(from, to, &protocol.Message{Entries: entries, Proposal: &protocol.Proposal{Value: protocol.Diff{Keys: valueOf(entries...).Keys()}}})
	}
	push(former, member)
	push(all[1], spare)
	push(all[1], observer)
	s.wait(100)
	if got := uncertified(member); got > uint64(member.limits.HeldShare) {
		t.Errorf("a removed replica has put %d entries into a member's value", got)
	}
	for _, p := range these(spare, observer) {
		if uncertified(p) > 0 || held(p) > 0 {
			t.Errorf("%s is no member, and keeps what was pushed to it", p.name)
		}
	}
}

func TestARefusedEntryIsNamedAndNotLost(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	members, client := all[:3], all[3]
	for _, p := range members {
		p.limits.HeldEntries = 2
	}
	s.startAll()
	s.wait(300)
	s.network.blocks = func(from, to *process, _ protocol.Route) bool { return slices.Contains(members, from) && to != client }
	for range 3 { // one for the open intake, and two that fill the room
		for _, p := range members {
			sender := s.newOutsider()
			s.tell(sender, p, &protocol.Message{Entries: s.entriesBy(sender, 1)})
		}
		s.wait(20)
	}
	refused := s.add(client)
	s.wait(50)
	_, err := client.peer.Write(nil)
	if !errors.Is(err, protocol.ErrOverloaded) || !strings.Contains(err.Error(), "full for all writers") {
		t.Errorf("a write behind a refused entry gets %v", err)
	}
	s.network.blocks = nil
	s.complete(refused)
	s.complete(s.add(client))
	s.conclude()
}

func TestLargeEntriesFromAFewKeysShutOutNobody(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, clients: 1})
	member, client := all[0], all[2]
	member.limits.HeldBytes = 20_000
	s.startAll()
	s.wait(300)
	s.network.blocks = func(from, _ *process, _ protocol.Route) bool { return from == member }
	for range 5 {
		sender := s.newOutsider()
		large := s.genesis.NewEntry(protocol.Author{Identity: sender.identity}, 0, s.newSalt(), [][]byte{make([]byte, 10_000)})
		s.tell(sender, member, &protocol.Message{Entries: []protocol.Entry{large}})
		s.wait(20)
	}
	if !s.reached["refusal"] {
		t.Fatal("the large entries have not filled the room")
	}
	s.audit(client)
	s.wait(50)
	if client.wasRefused {
		t.Error("a small entry finds no room")
	}
}

func TestACrowdOfClientsSharesCertificates(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 4})
	for _, p := range all {
		p.limits.Crowd = 4
	}
	s.startAll()
	s.wait(300)
	for i, client := range all[3:] {
		var again func()
		again = func() { s.audit(client).then = func() { s.after(s.upTo(20), again) } }
		s.after(millis(15*i), again)
	}
	s.wait(3000)
	if status := all[0].peer.Status(); status.Learnt.Size() < 2*status.Decisions {
		t.Errorf("%d entries took %d certificates", status.Learnt.Size(), status.Decisions)
	}
}

// Release 1 let anyone push such a pile into an observer, which then never finished a read again.
func TestAPileOfUncertifiedEntriesDoesNotHoldUpAnObserversReads(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	observer, author := all[3], s.newOutsider()
	s.startAll()
	s.wait(300)
	pile := s.entriesBy(author, 1000)
	for _, entry := range pile {
		observer.peer.Cancel(must(observer.peer.Submit(entry)))
	}
	s.complete(s.read(observer))
	if uncertified(observer) < 900 {
		t.Errorf("the read waited until only %d of the pile were left", uncertified(observer))
	}
	s.until("the pile is certified", func() bool { return all[0].peer.Status().Learnt.Covers(valueOf(pile...)) })
}

// Statements combine only on equal bases, and two certificates can show one configuration.
func TestMembersComeToNameTheSameBase(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, candidates: 1})
	first, late := all[0], all[2]
	s.network.gossipLoss = 1
	s.startAll()
	s.wait(300)
	s.only(these(first, all[1], all[3]))
	s.complete(s.configure(first, these(all[3]), nil))
	transition := first.peer.Status().Learnt

	// The same configuration is certified again, with more data, and the late member sees that one first.
	entries := s.entriesBy(first, 1)
	larger := transition.Union(valueOf(entries...))
	s.tell(all[1], first, &protocol.Message{Entries: entries})
	s.until("the entry is certified", func() bool { return first.hasLearnt(larger) })
	for _, p := range these(first, all[1], all[3]) {
		p.markLiar() // the script signs with their keys
	}
	m := s.certify(larger, nil, first.key, all[1].key, all[3].key)
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if from == first && wire.IsPage(e.Message) {
			m.Entries = append(m.Entries, e.Message.Entries...)
		}
	})
	first.input(func(p *protocol.Peer) {
		p.Receive(late.address(), must(s.verify((&protocol.Message{Survey: new(protocol.Survey)}).Encode())))
	})
	s.wait(20)
	late.input(func(p *protocol.Peer) { p.Receive(first.address(), must(s.verify(m.Encode()))) })
	s.wait(20)
	if !late.hasLearnt(larger) || late.hasLearnt(transition) {
		t.Fatal("the late member does not start from the larger certificate")
	}

	s.network.blocks = nil
	s.until("it learns the smaller one", func() bool { return late.hasLearnt(transition) })
	var base []protocol.Hash
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if from == late && e.Message.Proposal != nil {
			base = e.Message.Proposal.Base
		}
	})
	s.complete(s.read(late))
	if !slices.Equal(base, []protocol.Hash{transition.Root()}) {
		t.Errorf("its base is %v", base)
	}
}

// The guard against a restored copy silences a replica that is shown its statement on a value that it has no record of.
func TestTheValueBeforeAnIntakeIsSignedAndRecorded(t *testing.T) {
	s, all := newScript(t, population{replicas: 5})
	s.startAll()
	s.wait(500)
	earlier := 0
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if reply := e.Message.Reply; reply != nil && reply.Statement.Size < from.peer.Status().Joined.Size() {
			earlier++
			shown := &protocol.Message{Page: &protocol.Page{Recalled: reply.Statement}}
			s.after(oneWay, func() { s.tell(s.newOutsider(), from, shown) })
		}
	})
	s.network.maxDelay = oneWay
	s.meanDelays(all)
	if earlier == 0 {
		t.Error("no member signed its value before it added an intake")
	}
	s.conclude()
}
