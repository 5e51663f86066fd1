package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

// All that could convict the liar has left memory, and lies before a restart point.
func TestAForkFromLongAgoIsProvedAfterARestart(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 1, clients: 1})
	liar, lost, witness, client := all[0], all[1], all[2], all[4]
	s.startAll()
	s.only(these(liar, witness, client))
	s.complete(s.add(client))
	s.only(these(lost, witness, client))
	for range 12 {
		s.complete(s.add(client))
	}
	s.only()
	s.wait(200)
	witness.crash()
	witness.start()

	liar.markLiar()
	lost.markLiar()
	entry := s.newEntry(liar.identity, 0)
	branch := s.certify(valueOf(entry), nil, liar.key, lost.key)
	branch.Entries = []protocol.Entry{entry}
	// The client would convict them too, if it heard of the branch.
	s.network.blocks = func(from, to *process, _ protocol.Route) bool { return from != client || to != witness }
	s.tell(client, witness, branch)
	s.until("both signers are convicted", func() bool { return len(witness.peer.Status().Accused) == 2 })

	sketch := witness.peer.Sketch()
	if len(sketch) < 13 || len(sketch[0].Parents)+len(sketch[1].Parents) > 0 || sketch[1].Size != 1 {
		t.Errorf("the sketch does not start with two branches: %+v", sketch)
	}
	if slices.ContainsFunc(sketch[2:], func(d protocol.Sketch) bool { return len(d.Parents) != 1 || d.Skipped > 0 }) {
		t.Errorf("the sketch does not go on as a chain: %+v", sketch)
	}
}
