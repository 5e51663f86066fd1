package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

const fewKeys = 16

func newScriptWithFewKeys(t *testing.T, pop population) (script, []*process) {
	s, all := newScript(t, pop)
	for _, p := range all {
		p.limits.DiffKeys, p.limits.IntakeEntries = fewKeys, 4
	}
	return s, all
}

func TestBacklogsThatNoMessageCanDescribeAreCertified(t *testing.T) {
	for name, c := range map[string]struct {
		backlogs, stopped int
		hasRelease1       bool
	}{
		"one member's":                 {1, 0, false},
		"every member's":               {3, 0, false},
		"each of a bare quorum":        {2, 1, false},
		"beside a member of release 1": {1, 1, true},
	} {
		t.Run(name, func(t *testing.T) {
			s, all := newScriptWithFewKeys(t, population{replicas: 3, clients: 2})
			observer, newcomer := all[3], all[4]
			all[2].stopped, newcomer.stopped = c.stopped == 1, true
			if c.hasRelease1 {
				all[1].becomeRelease1()
			}
			s.startAll()
			s.complete(s.add(observer))
			backlog := s.leaveBacklogs(all[:c.backlogs], 4*fewKeys+1)
			s.until("the backlogs are certified", func() bool { return observer.peer.Status().Learnt.Covers(backlog) })
			if !s.reached["statement in outline"] && !c.hasRelease1 {
				t.Error("every statement had its value described")
			}
			s.only(these(observer, newcomer))
			newcomer.resume()
			s.until("a newcomer gets them from the observer", func() bool { return newcomer.peer.Status().Learnt.Covers(backlog) })
			s.conclude()
		})
	}
}

func TestAQuorumWorksOffAnotherMembersBacklogWithoutWaiting(t *testing.T) {
	s, all := newScriptWithFewKeys(t, population{replicas: 3})
	s.startAll()
	s.complete(s.add(all[0]))
	s.leaveBacklogs(all[:1], 20*fewKeys)
	s.wait(5000) // time for five pieces, of twenty
	if left := uncertified(all[0]); left > fewKeys {
		t.Errorf("%d entries are left", left)
	}
}

func TestAWriteDoesNotWaitForItsMembersBacklog(t *testing.T) {
	s, all := newScriptWithFewKeys(t, population{replicas: 3})
	s.startAll()
	s.complete(s.add(all[0]))
	s.leaveBacklogs(all[:1], 20*fewKeys)
	s.wait(300)
	s.complete(s.add(all[0]))
	if left := uncertified(all[0]); left < 15*fewKeys {
		t.Errorf("the write waited until only %d of the backlog were left", left)
	}
}

// outliner is a stranger that answers a victim's survey with an outline, and each request for a piece with made-up keys.
type outliner struct {
	*process
	pieces int       // that it was asked for
	first  *trie.Key // stands in the first piece, if it is set
}

func (s script) newOutliner(victim *process, certificate *protocol.Message) *outliner {
	o, page := &outliner{process: s.newOutsider()}, *certificate
	d := page.Decisions[0]
	d.Value = signed.Outline(d.Certificate[0].Root)
	page.Entries, page.Decisions, page.Page = nil, []protocol.Decision{d}, wire.NewPage(nil)
	s.network.taps = append(s.network.taps, func(_ *process, e protocol.Envelope) {
		if e.To != o.address() || e.Message.Survey == nil || wire.RequestedPiece(e.Message.Survey) == nil {
			return
		}
		o.pieces++
		id := *wire.RequestedPiece(e.Message.Survey)
		madeUp := protocol.Diff{Keys: []trie.Key{trie.NewKey(signed.KindData, id.Skip, protocol.Hash{})}}
		if o.first != nil && id.Skip == 0 {
			madeUp.Keys[0] = *o.first
		}
		s.after(oneWay, func() {
			s.tell(o.process, victim, &protocol.Message{Page: wire.NewPiece(wire.Piece{PieceID: id, Diff: madeUp})})
		})
	})
	victim.input(func(p *protocol.Peer) { p.Connected(o.address()) })
	s.after(5, func() { s.tell(o.process, victim, &page) })
	return o
}

func TestMadeUpPiecesCostNoMoreThanAQuorumHasSigned(t *testing.T) {
	const size = 30
	for signers, want := range map[int]int{1: 1, 2: size} {
		s, all := newScript(t, population{replicas: 3, clients: 1})
		victim, keys := all[3], []*replicaKey{all[0].key, all[1].key}
		all[0].markLiar()
		all[1].markLiar()
		victim.start()
		value := valueOf(s.entriesBy(victim, size)...)
		certificate := s.certify(value, nil, keys[:signers]...)
		outliners := []*outliner{s.newOutliner(victim, certificate), s.newOutliner(victim, certificate)}
		s.wait(10_000)
		asked := []int{outliners[0].pieces, outliners[1].pieces}
		slices.Sort(asked)
		if asked[0] != 0 || asked[1] != want {
			t.Errorf("with %d signers of 3, two strangers are asked for %v pieces, and not one for %d", signers, asked, want)
		}
		if status := victim.peer.Status(); status.Joined.Size() > 0 || status.Decisions > 0 {
			t.Errorf("with %d signers of 3, it believes the pieces", signers)
		}
	}
}
