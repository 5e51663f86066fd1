package protocol

import (
	"maps"
	"sync"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

const longHistory = 3 * maxDebtReads / 2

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
	v := visit{counted: &countedDisk{memoryDisk: maps.Clone(c.disks[1])}, stranger: member{identity(8), fixedKey{must(keys.NewEvolving(seeded(88)))}}}
	v.Peer = must(NewPeer(members()[1].options(c.genesis, v.counted)))
	v.now = recallTicks
	v.Connected(v.stranger.identity.Public())
	v.flush()
	v.counted.reads = 0
	return v
}

func (v visit) say(m *Message) (answers int) {
	v.Receive(v.stranger.identity.Public(), must(NewVerifier(v.genesis).Check(m.Encode())))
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
	for i := range count {
		roots = append(roots, longCluster().peers[0].history.places.At(90+i*(longHistory/count-1)).ID())
	}
	return sortedRoots(roots)
}

func TestNoMessageOfAStrangerReadsMuchOfTheDisk(t *testing.T) {
	c, stranger := longCluster(), newVisit().stranger
	old, all := oldRoots(maxRoots), c.peers[0].joined.Keys()
	decisions := func(count int, statement func(i int) Statement, value Diff) *Message {
		m := &Message{Page: new(Page), Chains: []*KeyChain{{stranger.card(), stranger.key.Chain()}}}
		for i := range count {
			m.Decisions = append(m.Decisions, Decision{Certificate{statement(i).Signed(c.genesis.network, stranger.card().ID(), stranger.key)}, value})
		}
		return m
	}
	genuine := c.peers[0].history.heads[0].Certificate
	unheard := Certificate{members()[0].testify(c.genesis, trie.Of(all[0], all[9]), trie.Trie{}).Statement}
	repeated := new(Message)
	for _, key := range all {
		repeated.Entries = append(repeated.Entries, c.peers[0].entry(key))
	}
	for name, m := range map[string]*Message{
		"a proposal of old values": {Proposal: &Proposal{Base: old, Value: Diff{Anchors: old}}},
		"a proposal of old keys":   {Proposal: &Proposal{Value: Diff{Keys: all}}},
		"an unsigned reply":        {Reply: &Reply{Value: Diff{Anchors: old}}},
		"a page on old bases":      decisions(50, func(int) Statement { return Statement{Root: Hash{1}, Size: 1, Base: old} }, Diff{}),
		"a page of old sizes":      decisions(longHistory, func(i int) Statement { return Statement{Root: Hash{1}, Size: uint64(i + 1)} }, Diff{}),
		"a member's statement":     {Decisions: []Decision{{unheard, Diff{Anchors: []Hash{genuine[0].Root}, Keys: all}}}},
		"a survey from the start":  {Survey: new(Survey)},
		"old entries":              repeated,
	} {
		v := newVisit()
		for range 12 {
			v.say(m)
			v.Disconnected(stranger.identity.Public())
			v.Connected(stranger.identity.Public())
		}
		// The step that crosses the limit is finished, and the entries of a page are paid for in bytes.
		if v.counted.reads > maxDebtReads+2*defaultSpan || v.counted.reads < slowingDebtReads {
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
