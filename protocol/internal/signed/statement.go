package signed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// Signer is a replica's forward-secure key. [keys.Store] is one.
type Signer interface {
	Public() keys.PublicKey
	Period() uint32
	// Used reports whether Evolve was ever called.
	Used() bool
	Destroyed() bool
	Leaf() keys.PublicKey
	Chain() keys.Chain
	Sign(message []byte) keys.Signature
	// Evolve and Destroy return once their effect would outlast a power cut.
	Evolve(period uint32) error
	Destroy() error
}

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
	s.Signature = key.Sign(s.signedBytes(network))
	return s
}

// isSignedByLeaf says nothing of whose leaf that is: a [KeyChain] does.
func (s *Statement) isSignedByLeaf(network Hash) bool {
	return s.Leaf.Verify(s.signedBytes(network), s.Signature)
}

func (s *Statement) signedBytes(network Hash) []byte {
	return s.appendFields(tagged(tagStatement, network))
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

// EncodeStatement returns a statement as it travels.
func EncodeStatement(s *Statement) []byte { return s.appendTo(nil) }

// ParseStatement leaves the signature unchecked.
func ParseStatement(data []byte) (*Statement, error) {
	r := layout.NewReader(data)
	s := readStatement(r)
	return &s, r.Finish()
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

// Agree reports whether two statements can stand in one certificate.
func Agree(s, other *Statement) bool {
	return s.Root == other.Root && s.Size == other.Size && s.Period == other.Period && slices.Equal(s.Base, other.Base)
}

// Certificate is a quorum of statements on one value and one base, in the order
// of their signers. It is the paper's DECISION.
type Certificate []Statement

const maxSigners = 1024

// EncodeCertificate returns a certificate as it travels and is stored.
func EncodeCertificate(c Certificate) (data []byte) {
	for i := range c {
		data = c[i].appendTo(data)
	}
	return data
}

// ParseCertificate leaves the signatures and the quorum unchecked.
func ParseCertificate(data []byte) (Certificate, error) {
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
		if c[i-1].Replica.Compare(c[i].Replica) >= 0 || !Agree(&c[i], &c[0]) {
			return nil, errors.New("bad certificate: its statements differ or repeat a signer")
		}
	}
	return c, nil
}

// Decision is a certificate and the value that it certifies.
type Decision struct {
	Certificate Certificate
	Value       Diff
}

// Diff describes a value in a size that does not grow with history: it is the
// union of some certified values, its anchors, and some more entries.
type Diff struct {
	Anchors []Hash
	Keys    []trie.Key
}

// ProposalHash commits to the proposed value by its root, so that a proof can
// open one entry of it.
func ProposalHash(network Hash, nonce Salt, base []Hash, root Hash) Hash {
	return HashOf(appendRoots(append(tagged(tagProposal, network), nonce[:]...), base), root[:])
}

// CheckValue fails unless a statement is on this value.
func CheckValue(s *Statement, value trie.Trie) error {
	if value.Root() != s.Root || value.Size() != s.Size {
		return errors.New("a value does not have the root and size that were signed")
	}
	return nil
}
