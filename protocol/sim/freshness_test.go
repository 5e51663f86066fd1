package sim

import (
	"testing"

	"github.com/rala-project/rala/protocol"
)

// The read was answered before the other client's put, so it says nothing of how high the late put must be.
func TestAPutThatArrivesDuringAnOlderReadStillWins(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, clients: 2})
	slow, fast := all[1], all[2]
	s.network.gossipLoss = 1
	s.startAll()
	s.wait(warmUp)
	s.network.slow = map[*process]millis{slow: 200}
	older := s.read(slow)
	s.wait(10)
	s.complete(s.add(fast))
	s.complete(s.put(fast))
	if older.isDone() {
		t.Fatal("the read is over too soon, so the script shows nothing")
	}
	late := s.put(slow)
	s.complete(late)
	last := s.read(fast)
	s.complete(last)
	if last.saw.value != late.number {
		t.Errorf("%s is lost: %s", late, last)
	}
	s.conclude()
}

// The only member of the genesis keeps its key, and answers the reader after the reader has learnt of its removal.
func TestAReaderTakesNoAnswerFromMembersThatItKnowsToBeRemoved(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, candidates: 1, clients: 2})
	removed, successor, writer, reader := all[0], all[1], all[2], all[3]
	var proposal *protocol.Proposal
	var transition *protocol.Message
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if from == reader && proposal == nil {
			proposal = e.Message.Proposal
		}
		if from == writer && transition == nil && e.Route == protocol.RouteDecisions {
			transition = e.Message
		}
	})
	s.startAll()
	s.wait(warmUp)
	kept := removed.key.copyFor(removed)
	s.only(these(removed, successor, writer))
	s.complete(s.configure(writer, these(successor), these(removed)))
	s.complete(s.add(writer))

	removed.markLiar()
	removed.rewrite = sendNothing
	s.only(these(removed, reader))
	read := s.read(reader)
	s.wait(20)
	s.tell(removed, reader, transition)
	s.until("the reader learns of the removal", func() bool { return reader.peer.Status().Period > 0 })
	s.tell(removed, reader, removed.signClaim(kept, proposal, claim{Diff: proposal.Value}))
	s.wait(1000)
	if read.isDone() {
		t.Fatalf("%s is violated: a removed replica answered %s", freshness, read)
	}
	s.conclude()
}

// Its certificate is lost with the writer, and nobody calls anything afterwards.
func TestAnAcknowledgedWriteReachesAllThoughItsWriterIsGone(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 2})
	writer, observer := all[3], all[4]
	s.startAll()
	s.wait(warmUp)
	s.network.blocks = func(from, _ *process, route protocol.Route) bool {
		return from == writer && route != protocol.RouteRounds
	}
	write := s.add(writer)
	s.complete(write)
	writer.stop()
	s.until("the observer lists the element", func() bool { return observer.objects().set.has(write.number) })
	s.conclude()
}
