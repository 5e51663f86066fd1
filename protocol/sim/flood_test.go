package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

func TestAFloodingMemberIsNamedAndRemoved(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	flooder, honest := all[0], all[1:3]
	for _, p := range all {
		p.limits.IntakeEntries = 4
	}
	flooder.limits.LiftIntake()
	s.startAll()
	s.wait(300)
	s.keepDoing(100, func() {
		flooder.input(func(p *protocol.Peer) {
			for _, entry := range s.entriesBy(flooder, 200) {
				p.Cancel(must(p.Submit(entry)))
			}
		})
	})
	s.wait(500)
	for _, p := range all[1:] {
		s.complete(s.put(p))
	}
	for _, p := range honest {
		if named := core.Flooding(p.peer); !slices.Equal(named, []protocol.ReplicaID{flooder.id()}) {
			t.Errorf("%s names %v", p.name, named)
		}
	}
	s.complete(s.configure(honest[0], nil, these(flooder)))
	s.complete(s.put(all[3]))
	if named := core.Flooding(honest[0].peer); len(named) > 0 {
		t.Errorf("after the removal it names %v", named)
	}
}

// Each entry is small beside an allowance, but every one moves a value on before the others can match it.
func TestAMemberThatSplitsTheOthersSlowsThemOnly(t *testing.T) {
	s, all := newScript(t, population{replicas: 3})
	s.spreadOut()
	s.startAll()
	s.wait(500)
	s.network.blocks = func(_, to *process, _ protocol.Route) bool { return to == all[0] }
	s.keepDoing(5, s.splitAmongMembers(func() *process { return all[0] }))
	s.wait(200)
	for _, p := range all[1:] {
		write := s.add(p)
		s.wait(40 * oneWay)
		if !write.isDone() {
			t.Fatalf("an add at %s is not done after 40 message delays", p.name)
		}
	}
}

// Under release 1 a flood left each member with entries that no other had. None of them may be refused for good.
func TestBacklogsFromBeforeAnUpgradeAreCertified(t *testing.T) {
	for _, stopped := range []int{0, 1} { // with a member stopped, the quorum needs one that has a backlog
		s, all := newScript(t, population{replicas: 3})
		upgraded, withBacklog := all[0].limits, all[:1+stopped]
		upgraded.IntakeEntries, upgraded.ReplyEntries = 8, 32 // so that 400 entries are a large backlog
		for _, p := range all {
			p.becomeRelease1()
		}
		s.startAll()
		s.wait(300)
		s.network.blocks = func(from, _ *process, _ protocol.Route) bool { return slices.Contains(all, from) }
		var backlog []protocol.Entry
		for _, p := range withBacklog {
			entries := s.entriesBy(s.newOutsider(), 400)
			s.tell(s.newOutsider(), p, &protocol.Message{Entries: entries})
			backlog = append(backlog, entries...)
		}
		s.wait(200)
		for _, p := range all {
			p.crash()
			p.isRelease1, p.limits = false, upgraded
		}
		all[2].stopped = stopped == 1
		s.endFaults()
		// Where the other two are a quorum, their certificates keep restarting the timer.
		s.keepDoing(100, func() { s.audit(all[1]) })
		s.until("the backlogs are certified", func() bool { return all[1].peer.Status().Learnt.Covers(valueOf(backlog...)) })
	}
}
