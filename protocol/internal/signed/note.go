package signed

import (
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// What one-shot agreement signs is here, since it can convict a replica. Its rules are in package oneshot.

// The limits of an [Instance].
const (
	maxCommittee = 32
	MaxInputs    = 32
)

// Instance is one agreement among a fixed committee.
type Instance struct {
	Name      string `json:"name"`
	Committee []Card `json:"committee"` // in the order of their IDs
}

// Check says why no peer would take part in the instance.
func (in Instance) Check() error {
	byID := func(a, b Card) int { return a.ID().Compare(b.ID()) }
	switch {
	case in.Name == "" || len(in.Name) > maxNameBytes || !utf8.ValidString(in.Name):
		return fmt.Errorf("an instance's name is 1 to %d bytes of UTF-8", maxNameBytes)
	case len(in.Committee) == 0 || len(in.Committee) > maxCommittee || !IsAscending(in.Committee, byID):
		return fmt.Errorf("a committee is 1 to %d replicas, in order", maxCommittee)
	}
	return nil
}

// ID names the instance in all that is signed for it.
func (in Instance) ID(network Hash) Hash {
	data := append(layout.AppendSized(tagged(tagInstance, network), []byte(in.Name)), byte(len(in.Committee)))
	for _, card := range in.Committee {
		data = card.appendTo(data)
	}
	return HashOf(data)
}

// Input is a client's one value for an instance, by its hash.
type Input struct {
	Client    PeerKey         `json:"client"`
	Digest    Hash            `json:"digest"`
	Grant     HexBytes        `json:"grant,omitempty"`
	Signature *keys.Signature `json:"signature,omitempty"` // an input in an ACK has no signature and no grant
}

// NewInput signs a value.
func (g *Genesis) NewInput(instance Hash, author Author, value []byte) Input {
	input := Input{Client: author.Identity.Public(), Digest: HashOf(value)}
	if g.carriesGrants() {
		input.Grant = HexBytes(author.Grant)
	}
	input.Signature = new(author.Identity.Sign(input.message(g.network, instance)))
	return input
}

func (i Input) message(network, instance Hash) []byte {
	return slices.Concat(tagged(tagInput, network), instance[:], i.Client[:], i.Digest[:])
}

// Same disregards the signatures, of which a client can make many for one value.
func (i Input) Same(other Input) bool { return i.Client == other.Client && i.Digest == other.Digest }

// Compare orders inputs by their clients.
func (i Input) Compare(other Input) int { return Hash(i.Client).Compare(Hash(other.Client)) }

// Contains reports whether all has each of some.
func Contains(all, some []Input) bool {
	return !slices.ContainsFunc(some, func(i Input) bool { return !slices.ContainsFunc(all, i.Same) })
}

// NoteKind is what a [Note] says.
type NoteKind string

// The kinds of note. Clients sign the first two, and replicas the others.
const (
	Proposed NoteKind = "proposal"
	Decided  NoteKind = "decision"
	Ack      NoteKind = "ack"
	Nack     NoteKind = "nack"
)

// Note is a signed word on some inputs.
type Note struct {
	Kind   NoteKind `json:"kind"`
	Inputs []Input  `json:"inputs"`         // in order, one a client
	Acks   []Seal   `json:"acks,omitempty"` // of a decision, on the same inputs
	Seal   Seal     `json:"seal"`
}

// Seal is who signed a note. A client's card has no replica key.
type Seal struct {
	Card      Card           `json:"card"`
	Chain     *keys.Chain    `json:"chain,omitempty"`
	Signature keys.Signature `json:"signature"`
}

// IsClient reports whether the card stands for a client of one-shot agreement.
func (c Card) IsClient() bool { return c.ReplicaKey == keys.PublicKey{} }

// NewAck returns the ACK of these inputs that has this seal.
func NewAck(inputs []Input, seal Seal) Note {
	n := Note{Kind: Ack, Seal: seal}
	for _, input := range inputs {
		n.Inputs = append(n.Inputs, Input{Client: input.Client, Digest: input.Digest})
	}
	return n
}

// message is what the note's seal signs. The note must be well formed.
func (n *Note) message(network, instance Hash) []byte {
	data := layout.AppendSized(append(tagged(tagNote, network), instance[:]...), []byte(n.Kind))
	data = append(n.Seal.Card.appendTo(data), byte(len(n.Inputs)))
	for _, i := range n.Inputs {
		data = append(append(data, i.Client[:]...), i.Digest[:]...)
		if n.Kind != Ack {
			data = append(append(data, i.Grant...), i.Signature[:]...)
		}
	}
	data = append(data, byte(len(n.Acks)))
	for _, ack := range n.Acks {
		data = append(append(ack.Card.appendTo(data), ack.Chain.Bytes()...), ack.Signature[:]...)
	}
	return data
}

// ByClient returns the note under a client's seal.
func (n Note) ByClient(network, instance Hash, client keys.Identity) Note {
	n.Seal = Seal{Card: Card{PeerKey: client.Public()}}
	n.Seal.Signature = client.Sign(n.message(network, instance))
	return n
}

// ByReplica returns the note under a replica's seal, in whatever period its key is.
func (n Note) ByReplica(network, instance Hash, peer PeerKey, key Signer) Note {
	n.Seal = Seal{Card: Card{key.Public(), peer}, Chain: new(key.Chain())}
	n.Seal.Signature = key.Sign(n.message(network, instance))
	return n
}

func (g *Genesis) isWellFormed(i Input, signed bool) bool {
	grantBytes := 0
	if signed && g.carriesGrants() {
		grantBytes = g.charter.Threshold * (1 + len(keys.Signature{}))
	}
	return len(i.Grant) == grantBytes && (i.Signature != nil) == signed
}

func (g *Genesis) checkForm(n *Note) error {
	byClient := n.Kind == Proposed || n.Kind == Decided
	switch {
	case !byClient && n.Kind != Ack && n.Kind != Nack:
		return fmt.Errorf("%.40q is no kind of note", n.Kind)
	case n.Seal.Card.IsClient() != byClient || (n.Seal.Chain == nil) != byClient:
		return fmt.Errorf("its seal is not of one who signs a %s", n.Kind)
	case len(n.Inputs) == 0 || len(n.Inputs) > MaxInputs || !IsAscending(n.Inputs, Input.Compare),
		slices.ContainsFunc(n.Inputs, func(i Input) bool { return !g.isWellFormed(i, n.Kind != Ack) }):
		return errors.New("its inputs are malformed")
	case len(n.Acks) > maxCommittee,
		len(n.Acks) > 0 && n.Kind != Decided,
		slices.ContainsFunc(n.Acks, func(s Seal) bool { return s.Chain == nil }):
		return errors.New("its ACKs are malformed")
	}
	return nil
}
