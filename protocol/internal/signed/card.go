package signed

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/document"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// ReplicaID names a replica. It commits to the replica's [Card].
type ReplicaID = Hash

// PeerKey is the libp2p key of a peer, by which messages are addressed.
type PeerKey = keys.PublicKey

// Card is a replica's public keys. Addresses are no part of it, so a replica can move.
type Card struct {
	ReplicaKey keys.PublicKey `json:"replica_key"`
	PeerKey    PeerKey        `json:"peer_key"`
}

// ID returns the ID of the replica that holds the card's keys.
func (c Card) ID() ReplicaID { return HashOf([]byte(tagReplica), c.appendTo(nil)) }

func (c Card) appendTo(data []byte) []byte {
	return append(append(data, c.ReplicaKey[:]...), c.PeerKey[:]...)
}

func readCard(r *layout.Reader) (c Card) {
	r.Fill(c.ReplicaKey[:])
	r.Fill(c.PeerKey[:])
	return c
}

// MemberCard is what an operator hands over to have a node named. It is public.
type MemberCard struct {
	Card
	Addrs     []string       `json:"addrs"`     // where to try first; no part of the replica's ID
	Signature keys.Signature `json:"signature"` // by the peer key, so that damage shows

	// A network of version 2 shows a replica by its name. That is signed apart, so the card also serves version 1 without it.
	Name          string          `json:"name,omitempty"`
	NameSignature *keys.Signature `json:"name_signature,omitempty"`
}

type cardFile struct {
	document.Heading
	MemberCard
}

type cardAdditions struct {
	Name          document.Later `json:"name"`
	NameSignature document.Later `json:"name_signature"`
}

var cardHeading = document.Heading{Format: "rala-card", Version: latestVersion}

// NewMemberCard signs a card for the node that has these keys.
func NewMemberCard(identity keys.Identity, replicaKey keys.PublicKey, addrs []string) MemberCard {
	c := MemberCard{Card: Card{replicaKey, identity.Public()}, Addrs: append([]string{}, addrs...)}
	c.Signature = identity.Sign(c.message())
	return c
}

// Named returns the card with a name on it. The identity must be the card's own.
func (c MemberCard) Named(identity keys.Identity, name string) (MemberCard, error) {
	c = c.unnamed()
	if name != "" {
		c.Name = name
		c.NameSignature = new(identity.Sign(c.nameMessage()))
	}
	return c, c.check()
}

func (c MemberCard) unnamed() MemberCard {
	c.Name, c.NameSignature = "", nil
	return c
}

func (c MemberCard) nameMessage() []byte { return append(c.appendTo([]byte(tagCardName)), c.Name...) }

func (c MemberCard) version() int {
	if c.Name != "" || c.NameSignature != nil {
		return 2
	}
	return 1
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
	isNameSigned := c.version() == 1 || c.Name != "" && c.NameSignature != nil && c.PeerKey.Verify(c.nameMessage(), *c.NameSignature)
	if !c.PeerKey.Verify(c.message(), c.Signature) || c.PeerKey == (PeerKey{}) || !isNameSigned {
		return errors.New("its signature does not match, so it was damaged or edited; `rala keys card` makes a new one")
	}
	return CheckName(c.Name)
}

// ParseMemberCard reads and checks a card file.
func ParseMemberCard(data []byte) (MemberCard, error) {
	file, err := document.Decode[cardFile, cardAdditions](data, cardHeading, document.MaxBytes)
	if err == nil {
		err = cmp.Or(file.Expect(file.version()), file.check())
	}
	if err != nil {
		return MemberCard{}, fmt.Errorf("bad card: %w", err)
	}
	return file.MemberCard, nil
}

// JSON returns the card file.
func (c MemberCard) JSON() []byte { return document.Encode(cardFile{cardHeading.At(c.version()), c}) }

// Possession shows that a peer holds a replica key now.
type Possession struct {
	Chain     keys.Chain     `json:"chain"`
	Signature keys.Signature `json:"signature"`
}

// challengeMessage has the peer key in it, so that nobody can pass a challenge on to the key's true holder.
func (g *Genesis) challengeMessage(holder PeerKey, challenge Salt) []byte {
	return append(append(tagged(tagChallenge, g.network), holder[:]...), challenge[:]...)
}

// Possess answers a challenge with a replica key.
func Possess(g *Genesis, holder PeerKey, key Signer, challenge Salt) *Possession {
	return &Possession{key.Chain(), key.Sign(g.challengeMessage(holder, challenge))}
}

// Shows reports whether the answer to this challenge is by the card's keys. A nil Possession shows nothing.
func (p *Possession) Shows(g *Genesis, card Card, challenge Salt) bool {
	if p == nil || !p.Chain.Verify(card.ReplicaKey) {
		return false
	}
	return p.Chain.Leaf().Verify(g.challengeMessage(card.PeerKey, challenge), p.Signature)
}
