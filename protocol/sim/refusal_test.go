package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// Only a quorum of liars can sign most of these, and a seed seldom has one.
func TestAMalformedCertificateIsNotLearnt(t *testing.T) {
	type parts struct {
		statements []protocol.Statement // unsigned, one for each key
		keys       []*replicaKey
		earlier    protocol.Hash // a certified value that the new one does not contain
	}
	for name, spoil := range map[string]func(p *parts){
		"": func(*parts) {},
		"a repeated signer": func(p *parts) {
			p.statements, p.keys = append(p.statements, p.statements[1]), append(p.keys, p.keys[1])
		},
		"two different values": func(p *parts) { p.statements[1].Root = protocol.Hash{1} },
		"a false size":         func(p *parts) { p.statements[0].Size, p.statements[1].Size = 7, 7 },
		"a later period":       func(p *parts) { p.keys[0].period, p.keys[1].period = 1, 1 },
		"a base beyond its value": func(p *parts) {
			p.statements[0].Base, p.statements[1].Base = []protocol.Hash{p.earlier}, []protocol.Hash{p.earlier}
		},
	} {
		s, all := newScript(t, population{replicas: 2, clients: 1})
		signers, client := all[:2], all[2]
		slices.SortFunc(signers, func(a, b *process) int { return a.id().Compare(b.id()) })
		signers[0].markLiar()
		signers[1].markLiar()
		client.start()
		entries := s.entriesBy(client, 2)
		earlier, value := valueOf(entries[0]), valueOf(entries[1])
		s.tell(signers[0], client, &protocol.Message{Entries: entries})
		s.tell(signers[0], client, s.certify(earlier, nil, signers[0].key, signers[1].key))
		s.wait(30)

		sound := protocol.Statement{Root: value.Root(), Size: value.Size()}
		p := parts{[]protocol.Statement{sound, sound}, []*replicaKey{signers[0].key, signers[1].key}, earlier.Root()}
		spoil(&p)
		s.tell(signers[0], client, s.signDecision(value, p.statements, p.keys))
		s.wait(30)
		if isSound := name == ""; client.hasLearnt(value) != isSound {
			t.Errorf("a certificate with the flaw %q: learnt is %t", name, !isSound)
		}
	}
}

// Anyone can make a repair, so each variant that a peer took would be a way to flood it or to pick its members.
func TestOnlyTheOneRightRepairIsJoined(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 2, candidates: 1, clients: 1})
	culprit, judge, spares, candidate, stranger := all[0], all[1], all[3:5], all[5], all[6]
	slices.SortFunc(spares, func(a, b *process) int { return a.id().Compare(b.id()) })
	culprit.markLiar()
	stranger.rewrite = sendNothing
	s.startAll()
	s.tell(stranger, judge, selfConviction(culprit, culprit.key))
	s.until("the first spare is promoted", func() bool { return slices.Contains(judge.peer.Status().Members, spares[0].id()) })
	withVacancy := []protocol.Hash{valueOf(s.genesis.NewRepair(nil, protocol.Evicted, culprit.id())).Root()}
	healed := judge.peer.Status().Parent

	addition := func(parent []protocol.Hash) protocol.Entry {
		c, marks := changeOf(these(candidate), nil)
		entry := must(s.genesis.NewChange(slices.SortedFunc(slices.Values(parent), protocol.Hash.Compare), marks, s.administrators...))
		s.truth.changes[valueOf(entry).At(0)] = c
		return entry
	}
	offer := func(entry protocol.Entry) trie.Trie {
		s.tell(stranger, judge, &protocol.Message{Entries: []protocol.Entry{entry}})
		s.wait(30)
		return valueOf(entry)
	}
	for name, entry := range map[string]protocol.Entry{
		"the promotion of the second spare":  s.genesis.NewRepair(withVacancy, protocol.Promoted, spares[1].id()),
		"a promotion without a vacancy":      s.genesis.NewRepair(healed, protocol.Promoted, spares[1].id()),
		"the eviction of an evicted replica": s.genesis.NewRepair(healed, protocol.Evicted, culprit.id()),
		"a change whose parent is padded":    addition(slices.Concat(withVacancy, healed)),
	} {
		if offered := offer(entry); judge.peer.Status().Joined.Covers(offered) {
			t.Errorf("%s is joined", name)
		}
	}
	if offered := offer(addition(healed)); !judge.peer.Status().Joined.Covers(offered) {
		t.Error("the same change is refused without the padding too")
	}
	s.conclude()
}
