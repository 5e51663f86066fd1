package protocol

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/trie"
)

// gossipScene has member 0, which has relayed one decision and made another, and a message with both.
func gossipScene() (*cluster, *Message) {
	c := newCluster(testGenesis())
	c.write(1, []byte{1})
	c.write(0, []byte{2})
	stored := c.ledger(0)
	b := outbox.NewBuilder(stored, caps.PageBytes)
	for d := range stored.Decisions(0, 2) {
		b.AddDecisionWithChains(d)
	}
	return c, b.Message
}

func TestGossipIsPassedOnOnlyWholeAndBlamedOnlyForItsBytes(t *testing.T) {
	g := testGenesis()
	for name, test := range map[string]struct {
		edit func(*Message)
		want Verdict
	}{
		"as it is":                     {func(*Message) {}, Accept},
		"with a request":               {func(m *Message) { m.Want = []trie.Key{{1}} }, Reject},
		"with data":                    {func(m *Message) { m.Entries = testEntries(g, 1) }, Reject},
		"a false value, by its keys":   {func(m *Message) { m.Decisions[0].Value = Diff{Keys: []trie.Key{{1}}} }, Reject},
		"a false value, by an anchor":  {func(m *Message) { m.Decisions[1].Value.Keys = nil }, Ignore},
		"without a quorum":             {func(m *Message) { m.Decisions[0].Certificate = m.Decisions[0].Certificate[:1] }, Ignore},
		"with an inadmissible change":  {func(m *Message) { m.Entries = []Entry{g.NewRepair(nil, Promoted, Hash{1})} }, Ignore},
		"with a change on no parent":   {func(m *Message) { m.Entries = []Entry{g.NewRepair([]Hash{{1}}, Promoted, Hash{1})} }, Ignore},
		"with an eviction of no proof": {func(m *Message) { m.Entries = []Entry{g.NewRepair(nil, Evicted, members()[1].card().ID())} }, Ignore},
		"with a forged entry":          {func(m *Message) { m.Entries = []Entry{forged(testEntries(g, 1)[0])} }, Ignore},
	} {
		for _, sender := range []PeerKey{peerKey(2), identity(7).Public()} {
			c, m := gossipScene()
			sound, relay := c.check(m), c.peers[0]
			test.edit(m)
			got := relay.Hear(sender, c.check(m))
			blamed := len(must(relay.Flush(func(Envelope) {})).Dropped) > 0
			if got != test.want || blamed != (test.want == Reject) {
				t.Errorf("%s: verdict %d, want %d; blamed %t", name, got, test.want, blamed)
			}
			// A spoilt copy must not keep the sound one from spreading, and nothing spreads twice.
			if again := relay.Hear(sender, sound); (again == Accept) == (got == Accept) {
				t.Errorf("%s: after verdict %d the sound message gets %d", name, got, again)
			}
		}
	}
}

func TestOldDecisionsDoNotMakeARelayForgetTheRecentOnes(t *testing.T) {
	const span, history = 4, 30
	c := newCluster(testGenesis())
	c.writeUpTo(history)
	c.restart(func(_ int, o *Options) { o.Span = span })
	stored := c.ledger(0)
	decisions, accepted := slices.Collect(stored.Decisions(0, history)), 0
	for i := range 5 * span {
		b := outbox.NewBuilder(stored, caps.PageBytes)
		for _, d := range append(slices.Clone(decisions[:3*span]), decisions[history-1-i%span]) {
			b.AddDecisionWithChains(d)
		}
		if c.peers[0].Hear(peerKey(1), c.check(b.Message)) == Accept {
			accepted++
		}
	}
	if accepted != span {
		t.Errorf("%d recent decisions got %d messages passed on", span, accepted)
	}
}
