package protocol

import (
	"bytes"
	"testing"

	"github.com/rala-project/rala/protocol/internal/signed"
)

func signedMotion() *Motion {
	card := NewMemberCard(identity(8), identity(7).Public(), []string{"/ip4/192.0.2.7/tcp/4001"})
	m := &Motion{Charter: testGenesis(twoOfThree).Charter(), Add: []MemberCard{card}, Remove: []ReplicaID{members()[0].card().ID()}}
	for _, signer := range []byte{103, 103, 100} {
		must(0, m.Sign(identity(signer)))
		m = must(ParseMotion(m.JSON()))
	}
	return m
}

func TestAMotionThatIsEditedLosesItsSignatures(t *testing.T) {
	if _, err := signed.Validate(testGenesis(twoOfThree), must(signedMotion().Entry()).Header); err != nil {
		t.Fatal(err)
	}
	for cause, edit := range map[string]func(*Motion){
		"does not match":     func(m *Motion) { m.Remove[0][0]++ },
		"damaged or edited":  func(m *Motion) { m.Charter.Threshold = 1 },
		"the card of":        func(m *Motion) { m.Add[0].Addrs[0] += "0" },
		"stands twice":       func(m *Motion) { m.Signatures[1] = m.Signatures[0] },
		"a grant and a chan": func(m *Motion) { m.Writer = new(PeerKey) },
	} {
		m := signedMotion()
		edit(m)
		_, err := ParseMotion(m.JSON())
		wantError(t, err, cause)
	}
}

func TestAnAnswerToAChallengeServesItsOwnCardOnly(t *testing.T) {
	c := newCluster(testGenesis())
	card, answer := members()[0].card(), c.peers[0].Possess(Salt{1})
	borrowed := Card{ReplicaKey: card.ReplicaKey, PeerKey: members()[1].card().PeerKey}
	if !answer.Shows(c.genesis, card, Salt{1}) || answer.Shows(c.genesis, card, Salt{2}) || answer.Shows(c.genesis, borrowed, Salt{1}) {
		t.Error("it shows too little or too much")
	}
}

func FuzzMotionAndCard(f *testing.F) {
	good := signedMotion()
	f.Add(good.JSON())
	f.Add(good.Add[0].JSON())
	header := must(good.Entry()).Header
	f.Fuzz(func(t *testing.T, data []byte) {
		var m *Motion
		var err error
		frugally(t, data, func() { m, err = ParseMotion(data) })
		if err == nil && m.Missing() == 0 && !bytes.Equal(must(m.Entry()).Header, header) {
			t.Fatal("the signatures serve another change")
		}
		if card, err := ParseMemberCard(data); err == nil && card.PeerKey == good.Add[0].PeerKey && !bytes.Equal(card.JSON(), good.Add[0].JSON()) {
			t.Fatal("the signature serves another card")
		}
	})
}
