package wire

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Verifier makes every check on a message that needs only the genesis. It is
// safe for concurrent use, so signatures are checked off the peer's goroutine.
type Verifier struct {
	genesis *signed.Genesis
	checker *signed.Checker
}

// NewVerifier returns a verifier for one network.
func NewVerifier(g *signed.Genesis) *Verifier { return &Verifier{g, signed.NewChecker(g)} }

// Checked is a message that passed a [Verifier]. A peer takes no other kind.
type Checked struct{ input Input }

// Unpack returns what a checked message holds.
func Unpack(c Checked) Input { return c.input }

// Input is the content of a [Checked] message.
type Input struct {
	Message *Message // without its entries, so that a part of it that waits holds no bodies
	Remarks Remarks  // of its reply
	Chains  Chains
	Entries []signed.ValidEntry
	// Forged has the headers of the invalid entries. They do not void the message: they convict whoever signed for them.
	Forged map[trie.Key][]byte
}

// Chains is the key chains that came with a message.
type Chains map[signed.ChainID]*signed.KeyChain

// MaxForged is how many invalid entries a message may have. One is enough to convict.
const MaxForged = 8

// Check decodes a message and verifies its signatures, bodies and proofs.
func (v *Verifier) Check(data []byte) (Checked, error) {
	m, err := Decode(data)
	if err != nil {
		return Checked{}, fmt.Errorf("malformed message: %w", err)
	}
	in := Input{Message: m, Remarks: RemarksOf(m)}
	if !IsPage(m) {
		m.Page = nil
	}
	keys, err := keysOf(m.Entries)
	if err != nil {
		return Checked{}, err
	}
	v.precheck(in, keys)
	checkEntries := func(in *Input) error { return v.checkEntries(in, keys) }
	for _, check := range []func(*Input) error{v.checkStatements, v.checkChains, checkEntries, v.checkProofs} {
		if err := check(&in); err != nil {
			return Checked{}, err
		}
	}
	m.Entries = nil
	return Checked{in}, nil
}

func keysOf(entries []signed.Entry) ([]trie.Key, error) {
	keys := make([]trie.Key, len(entries))
	for i, entry := range entries {
		key, ok := entry.Key()
		if !ok {
			return nil, errors.New("an entry's header has an impossible length")
		}
		keys[i] = key
	}
	return keys, nil
}

func (v *Verifier) precheck(in Input, keys []trie.Key) {
	statements := in.Statements()
	if len(statements)+len(keys) < signed.MinBatchSignatures {
		return
	}
	together := signed.NewPrecheck(v.checker)
	for _, s := range statements {
		together.AddStatement(s)
	}
	for i, key := range keys {
		together.AddEntry(key, in.Message.Entries[i].Header)
	}
	together.Finish()
}

// Statements lists every statement outside the message's proofs.
func (in Input) Statements() []*signed.Statement {
	var all []*signed.Statement
	m := in.Message
	for _, decision := range m.Decisions {
		for i := range decision.Certificate {
			all = append(all, &decision.Certificate[i])
		}
	}
	if m.Reply != nil && m.Reply.Statement != nil {
		all = append(all, m.Reply.Statement)
	}
	if m.Page != nil && m.Page.Recalled != nil {
		all = append(all, m.Page.Recalled)
	}
	return all
}

func (v *Verifier) checkStatements(in *Input) error {
	for _, s := range in.Statements() {
		if !v.checker.VerifyStatement(s) {
			return errors.New("a statement is badly signed, or is for another network")
		}
	}
	return nil
}

// Sent takes a message of this verifier's own peer, so that the statements which that peer signed are not checked when they come back.
func (v *Verifier) Sent(e Envelope) {
	if e.Message.Reply != nil && e.Message.Reply.Statement != nil {
		v.checker.TrustStatement(e.Message.Reply.Statement)
	}
}

func (v *Verifier) checkChains(in *Input) error {
	if len(in.Message.Chains) == 0 {
		return nil
	}
	in.Chains = make(Chains, len(in.Message.Chains))
	for _, chain := range in.Message.Chains {
		if !v.checker.VerifyChain(chain) {
			return errors.New("a key chain does not lead from its replica's key")
		}
		in.Chains[signed.IDOfChain(chain)] = chain
	}
	return nil
}

func (v *Verifier) checkEntries(in *Input, keys []trie.Key) error {
	in.Entries = make([]signed.ValidEntry, 0, len(keys))
	for i, entry := range in.Message.Entries {
		key := keys[i]
		content, err := v.checker.Validate(key, entry.Header)
		if err != nil {
			if in.Forged == nil {
				in.Forged = map[trie.Key][]byte{}
			}
			in.Forged[key] = entry.Header
			if len(in.Forged) > MaxForged {
				return fmt.Errorf("too many invalid entries: %w", err)
			}
			continue
		}
		valid, err := signed.CheckBody(v.genesis, signed.ValidEntry{Entry: entry, Key: key, Content: content})
		if err != nil {
			return fmt.Errorf("bad entry body: %w", err)
		}
		in.Entries = append(in.Entries, valid)
	}
	return nil
}

func (v *Verifier) checkProofs(in *Input) error {
	for _, proof := range in.Message.Proofs {
		if err := proof.Verify(v.genesis); err != nil {
			return fmt.Errorf("a proof does not hold: %w", err)
		}
	}
	return nil
}

// Verified is a proof that passed a [Verifier].
type Verified struct{ proof *signed.Proof }

// ProofOf returns the proof that was verified.
func ProofOf(v Verified) *signed.Proof { return v.proof }

// CheckProof verifies a proof from outside, so that a peer can publish it.
func (v *Verifier) CheckProof(proof *signed.Proof) (Verified, error) {
	if err := proof.Verify(v.genesis); err != nil {
		return Verified{}, fmt.Errorf("the proof does not hold: %w", err)
	}
	return Verified{proof}, nil
}

// CheckNote fails for a note of one-shot agreement that is malformed or badly sealed.
// For a note that convicts its signer, it returns the proof.
func (v *Verifier) CheckNote(in signed.Instance, n signed.Note) (*signed.Proof, error) {
	return v.checker.CheckNote(in, n)
}

// GoodAcks returns a decision's ACKs that hold, one for each replica of the committee at most.
func (v *Verifier) GoodAcks(in signed.Instance, decision signed.Note) []signed.Seal {
	return v.checker.GoodAcks(in, decision)
}
