package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/protocol"
)

// expectConviction demands that each correct peer accuses exactly the culprits, and that none is left a member.
func (s script) expectConviction(culprits ...*process) {
	s.t.Helper()
	for _, p := range s.those((*process).isCorrect) {
		status := p.peer.Status()
		for _, culprit := range culprits {
			if !slices.Contains(status.Accused, culprit.id()) || slices.Contains(status.Members, culprit.id()) {
				s.t.Fatalf("%s is violated: %s has not put out %s\n%s", completeness, p.name, culprit.name, s.describe())
			}
		}
		if len(status.Accused) != len(culprits) {
			s.t.Fatalf("%s accuses %d replicas, not %d", p.name, len(status.Accused), len(culprits))
		}
	}
}

// fork has a client on each side of the partition finish a write.
func (s script) fork(left, right *process) {
	s.t.Helper()
	s.complete(s.add(left))
	s.complete(s.add(right))
	if !incomparable(left.peer.Status().Learnt, right.peer.Status().Learnt) {
		s.t.Fatal("the values did not fork")
	}
}

func putAside(processes ...*process) {
	for _, p := range processes {
		p.side = 1
	}
}

func TestAForkIsProvedAndJoinedWithoutGossip(t *testing.T) {
	s, all := newScript(t, cast{replicas: 3, spares: 1})
	s.network.gossipLoss = 1
	s.misbehave(all[0], liar.TwoFaced)
	all[0].side = bystander
	putAside(all[2])
	s.startAll()
	s.fork(all[1], all[2])
	s.conclude()
	s.expectConviction(all[0])
	if listed := all[3].list(); listed&0b11 != 0b11 || !slices.Contains(all[1].peer.Status().Members, all[3].id()) {
		t.Errorf("the spare lists %b\n%s", listed, s.describe())
	}
}

func TestAForkAcrossTwoReconfigurationsWhoseBranchesShareNoSigner(t *testing.T) {
	s, all := newScript(t, cast{replicas: 1, candidates: 2})
	culprit, left, right := all[0], all[1], all[2]
	putAside(s.twin(culprit), right)
	s.startAll()
	for _, heir := range these(left, right) {
		s.complete(s.configure(heir, these(heir), these(culprit)))
	}
	s.fork(left, right)
	s.conclude()
	s.expectConviction(culprit)
}

func TestALiarWithTwoKeyChainsForOnePeriod(t *testing.T) {
	s, all := newScript(t, cast{replicas: 3, spares: 1})
	s.twoChains(all[0])
	all[0].side = bystander
	putAside(all[2])
	s.startAll()
	s.fork(all[1], all[2])
	s.conclude()
	s.expectConviction(all[0])
	if proof := all[1].peer.Proofs()[0]; proof.Statements[0].Leaf == proof.Statements[1].Leaf {
		t.Error("the liar used one chain")
	}
}

func TestTwinsBeyondTheFaultThresholdAreAllConvicted(t *testing.T) {
	s, all := newScript(t, cast{replicas: 3, clients: 2})
	all[2].retired = true // so that both twins sign both branches
	putAside(s.twin(all[0]), s.twin(all[1]), all[4])
	s.startAll()
	s.fork(all[3], all[4])
	s.calm()
	if err := s.finish(); err != nil {
		t.Fatal(err)
	}
	for _, client := range all[3:] {
		s.until(client.name+" holds both proofs and both branches", func() bool {
			return len(client.peer.Status().Accused) == 2 && client.list()&0b11 == 0b11
		})
	}
}

func TestTwoThirdsQuorumsLeaveOneLiarNoFork(t *testing.T) {
	s, all := newScript(t, cast{replicas: 4, quorum: protocol.TwoThirds})
	s.misbehave(all[0], liar.TwoFaced)
	all[0].side = bystander
	putAside(all[3])
	s.startAll()
	s.complete(s.add(all[1]))
	cutOff := s.add(all[3])
	if s.wait(5000); cutOff.isDone() {
		t.Fatal("two of four members certified a write")
	}
	s.conclude()
}
