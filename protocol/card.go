package protocol

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// MemberCard is what an operator hands over to have a node named. It is public.
type MemberCard struct {
	Card
	Addrs     []string       `json:"addrs"`     // where to try first; no part of the replica's ID
	Signature keys.Signature `json:"signature"` // by the peer key, so that damage shows
}

type cardFile struct {
	heading
	MemberCard
}

var cardHeading = heading{"rala-card", 1}

// NewMemberCard signs a card for the node that has these keys.
func NewMemberCard(identity keys.Identity, replicaKey keys.PublicKey, addrs []string) MemberCard {
	c := MemberCard{Card: Card{replicaKey, identity.Public()}, Addrs: append([]string{}, addrs...)}
	c.Signature = identity.Sign(c.message())
	return c
}

// message names no network, because a card is older than the genesis that lists it.
func (c MemberCard) message() []byte {
	data := c.appendTo([]byte(tagCard))
	for _, addr := range c.Addrs {
		data = layout.AppendSized(data, []byte(addr))
	}
	return data
}

func (c MemberCard) check() error {
	if !c.PeerKey.Verify(c.message(), c.Signature) || c.PeerKey == (PeerKey{}) {
		return errors.New("its signature does not match, so it was damaged or edited; `rala keys card` makes a new one")
	}
	return nil
}

// ParseMemberCard reads and checks a card file.
func ParseMemberCard(data []byte) (MemberCard, error) {
	file, err := decodeDocument[cardFile](data, cardHeading, MaxDocumentBytes)
	if err == nil {
		err = file.check()
	}
	if err != nil {
		return MemberCard{}, fmt.Errorf("bad card: %w", err)
	}
	return file.MemberCard, nil
}

// JSON returns the card file.
func (c MemberCard) JSON() []byte { return encodeDocument(cardFile{cardHeading, c}) }

// Possession shows that a peer holds a replica key now.
type Possession struct {
	Chain     keys.Chain     `json:"chain"`
	Signature keys.Signature `json:"signature"`
}

// The peer key is in it, so that nobody can pass a challenge on to the key's true holder.
func (g *Genesis) challengeMessage(holder PeerKey, challenge Salt) []byte {
	return append(append(tagged(tagChallenge, g.network), holder[:]...), challenge[:]...)
}

// Possess answers a challenge, or returns nil if the peer's replica key will never sign.
func (p *Peer) Possess(challenge Salt) *Possession {
	if !p.replica.isSound() {
		return nil
	}
	return &Possession{p.replica.key.Chain(), p.replica.key.Sign(p.genesis.challengeMessage(p.self(), challenge))}
}

// Shows reports whether the answer to this challenge is by the card's keys. A nil Possession shows nothing.
func (p *Possession) Shows(g *Genesis, card Card, challenge Salt) bool {
	return p != nil && p.Chain.Verify(card.ReplicaKey) && p.Chain.Leaf().Verify(g.challengeMessage(card.PeerKey, challenge), p.Signature)
}
