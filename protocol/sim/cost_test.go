package sim

import (
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// A new key chain for each statement is no offence, so it must cost the others no memory.
func TestEverNewKeyChainsStayOnTheDisk(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, clients: 1})
	liar, honest, newcomer := all[0], all[1], all[2]
	liar.rewrite = func(e protocol.Envelope) []protocol.Packet {
		if reply := e.Message.Reply; reply != nil && reply.Statement != nil {
			key, m := secondLeaf{liar.key, s.newIdentity()}, *e.Message
			m.Reply = &protocol.Reply{Statement: new(reply.Statement.Signed(s.genesis.Network(), liar.id(), key)), Value: reply.Value}
			m.Chains = []*protocol.KeyChain{{Card: liar.card(), Chain: key.Chain()}}
			e.Message = &m
		}
		return []protocol.Packet{e.Packet()}
	}
	newcomer.stop()
	s.startAll()
	for range 60 {
		s.complete(s.add(honest))
	}
	loadedAtStart := 0
	for key := range honest.disk.readable {
		if strings.HasPrefix(key, "k") {
			loadedAtStart++
		}
	}
	if loadedAtStart != 2 {
		t.Errorf("two replicas have left %d chains to hold in memory", loadedAtStart)
	}

	// Every certificate can still be served with its chain, also after a restart.
	s.wait(200)
	honest.crash()
	honest.start()
	s.only(these(honest, newcomer))
	newcomer.resume()
	s.until("the newcomer learns all", func() bool { return newcomer.peer.Status().Decisions == honest.peer.Status().Decisions })
}

func TestOneLateCertificateDoesNotResendTheHistory(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	member, observer := all[0], all[3]
	s.startAll()
	s.wait(300)
	// The observer makes a certificate, and crashes before anyone else has it.
	s.network.blocks = func(from, to *process, route protocol.Route) bool {
		return (from == observer || to == observer) && route != protocol.RouteRounds
	}
	s.complete(s.add(observer))
	s.only(all[:3])
	s.complete(s.configure(member, these(member), nil)) // a change does not wait for the open intake to be certified alone
	s.wait(100)
	observer.crash()
	const history = 600
	for range history {
		s.complete(s.audit(member))
	}
	s.wait(1000)

	resent, before := 0, member.peer.Status().Decisions
	s.network.taps = append(s.network.taps, func(_ *process, e protocol.Envelope) {
		if wire.IsPage(e.Message) && e.To != observer.address() {
			resent += len(e.Message.Decisions)
		}
	})
	s.network.blocks = nil
	observer.start()
	s.wait(5000)
	for _, p := range all {
		if learnt := p.peer.Status().Decisions; learnt != before+1 {
			t.Errorf("%s has %d certificates, and not %d", p.name, learnt, before+1)
		}
	}
	if resent > history/6 {
		t.Errorf("for one certificate the members were sent %d, of a history of %d", resent, history)
	}
	t.Logf("the members were sent %d certificates", resent)
}
