package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// Statement is a replica's signed word that its joined value was this one when
// it answered this proposal. It is the paper's ACK and its NACK.
type Statement struct {
	Replica   ReplicaID      `json:"replica"`
	Period    uint32         `json:"period"`
	Leaf      keys.PublicKey `json:"leaf_key"`
	Root      Hash           `json:"root"`
	Size      uint64         `json:"size"`
	Base      []Hash         `json:"base"` // the certified values that show the client's configuration
	Proposal  Hash           `json:"proposal"`
	Signature keys.Signature `json:"signature"`
}

// Signed returns the statement as signed by a replica's key in its current period.
func (s Statement) Signed(network Hash, replica ReplicaID, key Signer) Statement {
	s.Replica, s.Period, s.Leaf = replica, key.Period(), key.Leaf()
	s.Signature = key.Sign(s.appendFields(tagged(tagStatement, network)))
	return s
}

// signedByLeaf says nothing of whose leaf that is: a [KeyChain] does.
func (s *Statement) signedByLeaf(network Hash) bool {
	return s.Leaf.Verify(s.appendFields(tagged(tagStatement, network)), s.Signature)
}

func (s *Statement) appendFields(data []byte) []byte {
	data = binary.BigEndian.AppendUint32(append(data, s.Replica[:]...), s.Period)
	data = append(append(data, s.Leaf[:]...), s.Root[:]...)
	data = appendRoots(binary.BigEndian.AppendUint64(data, s.Size), s.Base)
	return append(data, s.Proposal[:]...)
}

func (s *Statement) appendTo(data []byte) []byte {
	return append(s.appendFields(data), s.Signature[:]...)
}

func readStatement(r *layout.Reader) (s Statement) {
	r.Fill(s.Replica[:])
	s.Period = r.Uint32()
	r.Fill(s.Leaf[:])
	r.Fill(s.Root[:])
	s.Size = r.Uint64()
	s.Base = readRoots(r)
	r.Fill(s.Proposal[:])
	r.Fill(s.Signature[:])
	return s
}

// agrees reports whether two statements can stand in one certificate.
func (s *Statement) agrees(other *Statement) bool {
	return s.Root == other.Root && s.Size == other.Size && s.Period == other.Period && slices.Equal(s.Base, other.Base)
}

// Certificate is a quorum of statements on one value and one base, in the order
// of their signers. It is the paper's DECISION.
type Certificate []Statement

const maxSigners = 1024

func (c Certificate) appendTo(data []byte) []byte {
	for i := range c {
		data = c[i].appendTo(data)
	}
	return data
}

// parseCertificate leaves the signatures and the quorum unchecked.
func parseCertificate(data []byte) (Certificate, error) {
	var c Certificate
	r := layout.NewReader(data)
	for r.Len() > 0 && len(c) < maxSigners {
		c = append(c, readStatement(r))
	}
	if err := r.Finish(); err != nil {
		return nil, fmt.Errorf("bad certificate: %w", err)
	}
	if len(c) == 0 {
		return nil, errors.New("bad certificate: it has no statement")
	}
	for i := 1; i < len(c); i++ {
		if c[i-1].Replica.Compare(c[i].Replica) >= 0 || !c[i].agrees(&c[0]) {
			return nil, errors.New("bad certificate: its statements differ or repeat a signer")
		}
	}
	return c, nil
}

// KeyChain ties a leaf key to a replica.
type KeyChain struct {
	Card  Card
	Chain keys.Chain
}

// chainID includes the leaf because a liar can hold several for one period, and
// a chain looked up by its period alone would hide that liar's fork.
type chainID struct {
	replica ReplicaID
	period  uint32
	leaf    keys.PublicKey
}

func (s *Statement) chainID() chainID { return chainID{s.Replica, s.Period, s.Leaf} }

func (k *KeyChain) id() chainID { return chainID{k.Card.ID(), k.Chain.Period(), k.Chain.Leaf()} }

func (k *KeyChain) encode() []byte { return append(k.Card.appendTo(nil), k.Chain.Bytes()...) }

func parseKeyChain(data []byte) (*KeyChain, error) {
	r := layout.NewReader(data)
	card := readCard(r)
	chain, err := keys.ParseChain(r.Take(r.Len()))
	return &KeyChain{card, chain}, err
}

// proposalHash commits to the proposed value by its root, so that a proof can
// open one entry of it.
func proposalHash(network Hash, nonce Salt, base []Hash, root Hash) Hash {
	return hashOf(appendRoots(append(tagged(tagProposal, network), nonce[:]...), base), root[:])
}
