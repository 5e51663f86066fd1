package sim

import (
	"maps"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol"
)

// The victim is one of two members, so nothing is certified unless it signs again unaided.
func TestPowerLossAtEveryStep(t *testing.T) {
	reached := coverage{}
	for step := 1; ; step++ {
		s, all := newScript(t, population{replicas: 2, candidates: 1, clients: 1})
		victim, client := all[0], all[3]
		s.startAll()
		victim.stepsToPowerCut = step
		s.complete(s.add(client))
		s.complete(s.configure(client, all[2:3], all[1:2]))
		s.complete(s.add(client))
		if victim.stepsToPowerCut > 0 {
			break
		}
		s.conclude()
		maps.Copy(reached, s.reached)
	}
	for _, step := range steps {
		if !reached["crash "+step] {
			t.Errorf("the power never failed %s", step)
		}
	}
}

func TestAFullDiskStopsAReplicaBeforeItSigns(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, clients: 1})
	replica, client := all[0], all[1]
	s.startAll()
	s.complete(s.add(client))
	s.wait(200)
	before := replica.signatures
	replica.disk.full, replica.stopped = true, true
	write := s.add(client)
	s.wait(2000)
	if replica.isUp() || replica.signatures != before || write.isDone() {
		t.Fatalf("up %t, %d more signatures, write done %t", replica.isUp(), replica.signatures-before, write.isDone())
	}
	replica.stopped = false
	s.conclude()
}

func TestATamperedReplicaSignsNothingAndSaysWhy(t *testing.T) {
	for _, c := range []struct {
		name, why   string
		reconfigure bool
		tamper      func(victim, other *process, old *disk, oldKey *replicaKey)
	}{
		{"wiped database", "database is gone", false, func(p, _ *process, _ *disk, _ *replicaKey) { p.disk = newDisk() }},
		{"another replica's database", "another key", false, func(p, other *process, _ *disk, _ *replicaKey) { p.disk = other.disk.backup() }},
		{"database older than the key", "older than its key", true, func(p, _ *process, old *disk, _ *replicaKey) { p.disk = old }},
		{"restored database", "never held", false, func(p, _ *process, old *disk, _ *replicaKey) { p.disk = old }},
		{"restored database and key", "never held", true, func(p, _ *process, old *disk, key *replicaKey) { p.disk, p.key = old, key }},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, all := newScript(t, population{replicas: 4, candidates: 2})
			victim, other := all[0], all[1]
			s.startAll()
			s.complete(s.add(victim))
			old, oldKey := victim.disk.backup(), victim.key.copyFor(victim)
			if c.reconfigure {
				s.complete(s.configure(other, all[4:5], nil))
			}
			s.complete(s.add(victim))
			s.wait(200)

			victim.crash()
			victim.tampered = true
			c.tamper(victim, other, old, oldKey)
			before := victim.signatures
			for range 2 { // a supervisor's restart does not lift the refusal
				victim.start()
				s.complete(s.add(other))
				s.complete(s.add(victim))
				if status := victim.peer.Status(); status.Signing || !strings.Contains(status.Refusal, c.why) || victim.signatures != before {
					t.Fatalf("signing %t, %d more signatures, refusal %q", status.Signing, victim.signatures-before, status.Refusal)
				}
				victim.crash()
			}
			victim.start()
			s.complete(s.configure(other, all[5:], nil))
			s.until("the idle key evolves too", func() bool { return victim.key.period == other.key.period })
			s.conclude()
		})
	}
}

func TestACopyBesideTheOriginalStopsSigning(t *testing.T) {
	s, all := newScript(t, population{replicas: 3})
	original := all[0]
	s.startAll()
	s.complete(s.add(original))
	copied := s.twin(original)
	s.complete(s.add(all[1]))
	s.wait(200)
	copied.start()
	s.complete(s.add(all[1]))
	s.wait(3000)
	if refusal := copied.peer.Status().Refusal; !strings.Contains(refusal, "a copy runs elsewhere") || copied.signatures > 0 {
		t.Errorf("the copy made %d signatures; its refusal is %q", copied.signatures, refusal)
	}
	if status := all[1].peer.Status(); len(status.Accused) > 0 || !original.peer.Status().Signing {
		t.Errorf("the original is accused or has stopped\n%s", s.describe())
	}
}

func TestNothingThatAPeerSendsStopsASoundReplica(t *testing.T) {
	s, all := newScript(t, population{replicas: 3})
	victim, enemy := all[0], all[1]
	var signed []*protocol.Statement
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if reply := e.Message.Reply; from == victim && reply != nil && reply.Statement != nil {
			signed = append(signed, reply.Statement)
		}
	})
	s.startAll()
	for range 3 {
		s.complete(s.add(all[2]))
	}
	enemy.markLiar()
	victim.crash()
	victim.start()

	// The enemy signs in the victim's name, with a chain of its own under each card.
	framed := protocol.Statement{Root: protocol.Hash{1}, Size: 2}.Signed(s.genesis.Network(), victim.id(), enemy.key)
	for _, card := range []protocol.Card{enemy.card(), victim.card(), {ReplicaKey: enemy.key.Public(), PeerKey: victim.address()}} {
		for _, statement := range append(signed, &framed) {
			s.tell(enemy, victim, &protocol.Message{
				Chains: []*protocol.KeyChain{{Card: card, Chain: enemy.key.Chain()}},
				Page:   &protocol.Page{Recalled: statement},
			})
		}
	}
	s.conclude()
	if len(signed) == 0 || !victim.peer.Status().Signing {
		t.Errorf("%d statements replayed\n%s", len(signed), s.describe())
	}
}
