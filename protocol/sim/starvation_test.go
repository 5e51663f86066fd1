package sim

import (
	"testing"

	"github.com/rala-project/rala/protocol"
)

// The read that a put needs has no caller of its own, and must outlast the clearing of cancelled operations.
func TestOtherCallersCancellationsStarveNoPut(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, clients: 1})
	client := all[1]
	s.network.slow = map[*process]millis{client: 50}
	s.startAll()
	write := s.put(client)
	s.until("the put finishes", func() bool {
		s.cancel(s.read(client))
		return write.isDone()
	})
	s.conclude()
}

func TestAnOpenIntakeHoldsUpNoChange(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, candidates: 1, clients: 1})
	member, client := all[0], all[3]
	all[1].stopped = true // so that the intake stays open
	s.startAll()
	s.add(client)
	s.until("the intake is open", func() bool { return member.peer.Status().Joined.Size() == 1 })
	s.configure(client, all[2:3], nil)
	s.until("the member joins the change", func() bool { return member.peer.Status().Pending == 1 })
	all[1].resume()
	s.conclude()
}

// The certificate's entries do not fit in its page, and come from a peer that is no member.
func TestAPeerThatIsNoMemberStillTakesWhatIsCertified(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, clients: 2})
	member, observer, newcomer := all[0], all[1], all[2]
	observer.limits.MessageEntries = 1
	newcomer.stopped = true
	s.startAll()
	s.tell(observer, member, &protocol.Message{Entries: s.entriesBy(observer, 5)})
	s.wait(30)
	write := s.add(observer)
	s.complete(write)
	member.stop()
	newcomer.resume()
	s.until("the newcomer catches up", func() bool { return newcomer.hasLearnt(write.learnt) })
}

// Were it answered without a statement, each restart would cost the clients a resend.
func TestAProposalThatArrivesDuringTheRecallIsSignedAfterIt(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, clients: 1})
	replica, client := all[0], all[2]
	replica.start()
	s.tell(client, replica, &protocol.Message{Proposal: &protocol.Proposal{}})
	s.wait(warmUp)
	if replica.signatures > 0 {
		t.Fatal("the replica signed before it had heard from the other member")
	}
	all[1].start()
	s.until("the replica signs", func() bool { return replica.signatures == 1 })
}
