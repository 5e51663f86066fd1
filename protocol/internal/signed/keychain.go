package signed

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// KeyChain ties a leaf key, which signs statements, to a replica.
type KeyChain struct {
	Card  Card
	Chain keys.Chain
}

// ChainID names a key chain. It includes the leaf because a liar can hold several for
// one period, and a chain looked up by its period alone would hide that liar's fork.
type ChainID struct {
	Replica ReplicaID
	Period  uint32
	Leaf    keys.PublicKey
}

// ChainOf names the chain that a statement needs.
func ChainOf(s *Statement) ChainID { return ChainID{s.Replica, s.Period, s.Leaf} }

// IDOfChain names a chain.
func IDOfChain(k *KeyChain) ChainID { return ChainID{k.Card.ID(), k.Chain.Period(), k.Chain.Leaf()} }

// EncodeKeyChain returns a chain as it travels and is stored.
func EncodeKeyChain(k *KeyChain) []byte { return append(k.Card.appendTo(nil), k.Chain.Bytes()...) }

// ParseKeyChain leaves the chain's signatures unchecked.
func ParseKeyChain(data []byte) (*KeyChain, error) {
	r := layout.NewReader(data)
	card := readCard(r)
	chain, err := keys.ParseChain(r.Take(r.Len()))
	return &KeyChain{card, chain}, err
}
