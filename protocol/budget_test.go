package protocol

import (
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

var longHistory = 3 * caps.StopAtReads / 2

var longCluster = sync.OnceValue(func() *cluster {
	c := newCluster(testGenesis())
	c.writeUpTo(longHistory)
	return c
})

// visit is a stranger at a replica that has just started, and so has nothing in memory.
type visit struct {
	*Peer
	counted  *countedDisk
	stranger member
}

func newVisit() visit {
	c := longCluster()
	v := visit{counted: &countedDisk{memoryDisk: maps.Clone(c.disks[1])}}
	v.stranger = member{identity(8), fixedKey{must(keys.NewEvolving(seeded(88)))}}
	v.Peer = must(NewPeer(members()[1].options(c.genesis, v.counted)))
	skipRecall(v.Peer)
	v.Connected(v.stranger.identity.Public())
	v.flush()
	v.counted.reads = 0
	return v
}

func (v visit) say(m *Message) (answers int) {
	v.Receive(v.stranger.identity.Public(), must(NewVerifier(longCluster().genesis).Check(m.Encode())))
	return v.flush()
}

func (v visit) flush() (answers int) {
	must(v.Flush(func(e Envelope) {
		if e.To == v.stranger.identity.Public() && e.Message.Survey == nil {
			answers++
		}
	}))
	return answers
}

// oldRoots spreads certified values over the history.
func oldRoots(count uint64) (roots []Hash) {
	positions := longCluster().ledger(0).Positions()
	for i := range count {
		roots = append(roots, positions.At(90+i*(longHistory/count-1)).ID())
	}
	return signed.SortedRoots(roots)
}

func TestNoMessageOfAStrangerReadsMuchOfTheDisk(t *testing.T) {
	c, stranger := longCluster(), newVisit().stranger
	old, all := oldRoots(signed.MaxRoots), c.peers[0].Status().Joined.Keys()
	decisions := func(count int, statement func(i int) Statement, value Diff) *Message {
		m := &Message{Page: new(Page), Chains: []*KeyChain{{Card: stranger.card(), Chain: stranger.key.Chain()}}}
		for i := range count {
			s := statement(i).Signed(c.genesis.Network(), stranger.card().ID(), stranger.key)
			m.Decisions = append(m.Decisions, Decision{Certificate: Certificate{s}, Value: value})
		}
		return m
	}
	stored := c.ledger(0)
	unheard := Certificate{members()[0].testify(c.genesis, trie.Of(all[0], all[9]), trie.Trie{}).Statement}
	claimed := Statement{Root: Hash{1}, Size: 1}.Signed(c.genesis.Network(), members()[1].card().ID(), stranger.key)
	impostor := &Message{Decisions: slices.Repeat([]Decision{{Certificate: Certificate{claimed}}}, 1000)}
	repeated := new(Message)
	for _, key := range all {
		repeated.Entries = append(repeated.Entries, stored.Entry(key))
	}
	for name, m := range map[string]*Message{
		"a proposal of old values": {Proposal: &Proposal{Base: old, Value: Diff{Anchors: old}}},
		"a proposal of old keys":   {Proposal: &Proposal{Value: Diff{Keys: all}}},
		"an unsigned reply":        {Reply: &Reply{Value: Diff{Anchors: old}}},
		"a page on old bases":      decisions(50, func(int) Statement { return Statement{Root: Hash{1}, Size: 1, Base: old} }, Diff{}),
		"a page of old sizes":      decisions(int(longHistory), func(i int) Statement { return Statement{Root: Hash{1}, Size: uint64(i + 1)} }, Diff{}),
		"a member's statement":     {Decisions: []Decision{{Certificate: unheard, Value: Diff{Anchors: []Hash{stored.Learnt().Root()}, Keys: all}}}},
		"a survey from the start":  {Survey: new(Survey)},
		"an impostor's statements": impostor,
		"old entries":              repeated,
	} {
		v := newVisit()
		for range 12 {
			v.say(m)
			v.Disconnected(stranger.identity.Public())
			v.Connected(stranger.identity.Public())
		}
		// The step that crosses the limit is finished, and the entries of a page are paid for in bytes.
		if v.counted.reads > caps.StopAtReads+2*caps.Span || v.counted.reads < caps.PauseAtReads {
			t.Errorf("%s: %d reads", name, v.counted.reads)
		}
	}
}

func TestAStrangerInDebtIsAnsweredLater(t *testing.T) {
	v := newVisit()
	if v.say(&Message{Proposal: &Proposal{Value: Diff{Anchors: oldRoots(12)}}}) != 1 {
		t.Fatal("a client that is far behind gets no answer")
	}
	if v.say(&Message{Proposal: new(Proposal)})+v.say(&Message{Survey: new(Survey)}) > 0 {
		t.Error("it may cause reads without end")
	}
	answers := 0
	for range 3 {
		v.Tick()
		answers += v.flush()
	}
	if answers != 2 {
		t.Errorf("%d of its 2 requests are answered once it has repaid", answers)
	}
}
