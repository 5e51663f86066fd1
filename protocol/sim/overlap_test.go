package sim

import (
	"testing"

	"github.com/rala-project/rala/protocol"
)

// newContestedClient returns a client whose last answers have shown it another writer, who never stops.
func newContestedClient(t *testing.T) (script, *process) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	s.spreadOut()
	s.startAll()
	s.wait(500)
	writer := s.newOutsider()
	s.keepDoing(20, s.splitAmongMembers(func() *process { return writer }))
	s.complete(s.add(all[3]))
	return s, all[3]
}

func TestABusyClientDoesNotWaitForItsEarlierOperations(t *testing.T) {
	s, client := newContestedClient(t)
	// Two delays to the members and back, one until the next intake, two for its certificate, and a little for a full overlap.
	if delays := s.meanDelays(these(client)); delays > 5.5 {
		t.Errorf("an add takes %.1f message delays", delays)
	}
	write, began := s.add(client), s.now
	s.wait(5)
	s.complete(s.read(client))
	if write.isDone() {
		t.Errorf("a read has waited for the write before it, %d ms", s.now-began)
	}
}

func TestAWriteIsHigherThanOneThatItsCallerGaveUp(t *testing.T) {
	s, client := newContestedClient(t)
	first, joined := s.put(client), false
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		joined = joined || from == client && len(e.Message.Entries) > 0
	})
	s.until("the put is in an entry", func() bool { return joined })
	s.cancel(first)
	second := s.add(client) // it needs no read, so nothing else holds it back
	s.complete(second)
	if first.origin == nil || first.origin.Entry.Height() >= second.origin.Entry.Height() {
		t.Errorf("%s is not above %s", second, first)
	}
}
