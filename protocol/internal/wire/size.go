package wire

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// These sizes are estimates, for budgets. None is below what the part takes in a message or in memory.

// ProofBytes is above the size in memory of any proof that holds.
const ProofBytes = 64 << 10

const (
	hashBytes      = len(signed.Hash{})
	statementBytes = 400 // without its base
)

// DiffBytes returns the size of a diff.
func DiffBytes(d signed.Diff) int { return len(d.Anchors)*hashBytes + len(d.Keys)*trie.KeySize }

// DecisionBytes returns the size of a decision, with a key chain for each statement.
func DecisionBytes(d signed.Decision) int {
	baseBytes := len(d.Certificate[0].Base) * hashBytes
	return DiffBytes(d.Value) + len(d.Certificate)*(keys.ChainSize+statementBytes+baseBytes)
}

// SummaryBytes returns the size of a survey.
func SummaryBytes(s Summary) int {
	return (len(s.Prefixes)+1)*prefixBytes + len(s.Ranges)*rangeBytes + len(s.Accused)*hashBytes
}
