package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

// expectConviction demands that each correct peer accuses exactly the culprits, and that none is left a member.
func (s script) expectConviction(culprits ...*process) {
	s.t.Helper()
	for _, p := range s.correct() {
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

// listsBothBranches reports whether p has the two elements that fork added.
func (p *process) listsBothBranches() bool { return p.objects().set.has(0) && p.objects().set.has(1) }

func moveToOtherSide(processes ...*process) {
	for _, p := range processes {
		p.side = 1
	}
}

func TestAForkIsProvedAndJoinedWithoutGossip(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 1})
	s.network.gossipLoss = 1
	all[0].becomeTwoFaced()
	all[0].side = bothSides
	moveToOtherSide(all[2])
	s.startAll()
	s.fork(all[1], all[2])
	s.conclude()
	s.expectConviction(all[0])
	if !all[3].listsBothBranches() || !slices.Contains(all[1].peer.Status().Members, all[3].id()) {
		t.Errorf("the spare shows %s\n%s", all[3].objects(), s.describe())
	}
}

func TestAForkAcrossTwoReconfigurationsWhoseBranchesShareNoSigner(t *testing.T) {
	s, all := newScript(t, population{replicas: 1, candidates: 2})
	culprit, left, right := all[0], all[1], all[2]
	moveToOtherSide(s.twin(culprit), right)
	s.startAll()
	for _, heir := range these(left, right) {
		s.complete(s.configure(heir, these(heir), these(culprit)))
	}
	s.fork(left, right)
	s.conclude()
	s.expectConviction(culprit)
}

func TestALiarWithTwoKeyChainsForOnePeriod(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 1})
	s.useTwoChains(all[0])
	all[0].side = bothSides
	moveToOtherSide(all[2])
	s.startAll()
	s.fork(all[1], all[2])
	s.conclude()
	s.expectConviction(all[0])
	if proof := all[1].peer.Proofs()[0]; proof.Statements[0].Leaf == proof.Statements[1].Leaf {
		t.Error("the liar used one chain")
	}
}

func TestTwinsBeyondTheFaultThresholdAreAllConvicted(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, clients: 2})
	all[2].stopped = true // so that both twins sign both branches
	moveToOtherSide(s.twin(all[0]), s.twin(all[1]), all[4])
	s.startAll()
	s.fork(all[3], all[4])
	s.endFaults()
	if err := s.finish(); err != nil {
		t.Fatal(err)
	}
	for _, client := range all[3:] {
		s.until(client.name+" holds both proofs and both branches", func() bool {
			return len(client.peer.Status().Accused) == 2 && client.listsBothBranches()
		})
	}
}

func TestTwoThirdsQuorumsLeaveOneLiarNoFork(t *testing.T) {
	s, all := newScript(t, population{replicas: 4, quorum: protocol.TwoThirds})
	all[0].becomeTwoFaced()
	all[0].side = bothSides
	moveToOtherSide(all[3])
	s.startAll()
	s.complete(s.add(all[1]))
	cutOff := s.add(all[3])
	s.wait(5000)
	if cutOff.isDone() {
		t.Fatal("two of four members certified a write")
	}
	s.conclude()
}
