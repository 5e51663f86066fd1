package signed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/document"
	"github.com/rala-project/rala/protocol/trie"
)

// Offence is something that no honest replica ever signs.
type Offence string

// The offences.
const (
	Equivocation Offence = "equivocation" // two statements on values of which neither contains the other
	Omission     Offence = "omission"     // a value that lacks an entry of the proposal or base that it names
	Forgery      Offence = "forgery"      // a value that holds an invalid entry
)

// Proof convicts a replica, or a client of one-shot agreement, before anyone who holds the genesis. It is the
// paper's ACCUSATION.
type Proof struct {
	Network    Hash        `json:"network"`
	Offence    Offence     `json:"offence"`
	Accused    ReplicaID   `json:"accused"`
	Card       Card        `json:"card"`
	Statements []Testimony `json:"statements,omitempty"` // the smaller value first

	// The entry that shows the offence. Values of equal size need none.
	Entry   HexBytes   `json:"entry,omitempty"`
	Source  *Source    `json:"source,omitempty"`
	Present *trie.Path `json:"present,omitempty"`
	Absent  *trie.Path `json:"absent,omitempty"`

	// In place of all that, for an offence in one-shot agreement.
	Instance *Instance `json:"instance,omitempty"`
	Notes    []Note    `json:"notes,omitempty"`
	Inputs   []Input   `json:"inputs,omitempty"`
}

// Testimony is a statement with the chain that ties it to its signer.
type Testimony struct {
	Statement
	Chain keys.Chain `json:"chain"`
}

// UnmarshalJSON stops at the first statement that has no room for a chain.
// Otherwise each three bytes of "[{},{},…]" would cost a whole Testimony.
func (t *Testimony) UnmarshalJSON(data []byte) error {
	if len(data) < 2*keys.ChainSize {
		return errors.New("a statement lacks its key chain")
	}
	type plain Testimony
	return document.StrictDecoder(data).Decode((*plain)(t))
}

// Source is the value that an omitted entry was in: the proposal that has this
// nonce or, without one, a value of the base.
type Source struct {
	Root  Hash  `json:"root"`
	Nonce *Salt `json:"nonce,omitempty"`
}

type proofFile struct {
	document.Heading
	Proof
}

var proofHeading = document.Heading{Format: "rala-proof", Version: 1}

// ParseProof reads a proof file without judging it.
func ParseProof(data []byte) (*Proof, error) {
	file, err := document.Decode[proofFile, struct{}](data, proofHeading, document.MaxBytes)
	if err != nil {
		return nil, fmt.Errorf("bad proof: %w", err)
	}
	if file.isOversized() {
		return nil, errors.New("bad proof: it has more parts than any offence needs")
	}
	return &file.Proof, nil
}

func (p *Proof) isOversized() bool {
	tooLong := func(path *trie.Path) bool { return path != nil && len(path.Steps) > 8*trie.KeySize }
	switch {
	case len(p.Statements) > 2, len(p.Notes) > 2, len(p.Inputs) > 2:
		return true
	case len(p.Entry) > maxHeaderBytes, tooLong(p.Present), tooLong(p.Absent):
		return true
	case slices.ContainsFunc(p.Notes, func(n Note) bool { return len(n.Inputs) > MaxInputs || len(n.Acks) > maxCommittee }):
		return true
	}
	return slices.ContainsFunc(p.Statements, func(t Testimony) bool { return len(t.Base) > MaxRoots })
}

// JSON returns the proof file.
func (p *Proof) JSON() []byte { return document.Encode(proofFile{proofHeading, *p}) }

// ID names the accusation. A peer keeps one proof against a replica, and the ID
// is the same on every peer, whichever proof each one met first.
func (p *Proof) ID() Hash { return HashOf(tagged(tagProof, p.Network), p.Accused[:]) }

// Verify returns nil if the proof convicts the accused, and otherwise says why not.
func (p *Proof) Verify(g *Genesis) error {
	if err := CheckNetwork(g, p.Network); err != nil {
		return err
	}
	if p.Card.ID() != p.Accused {
		return errors.New("the keys in it are not those of the accused")
	}
	if p.Instance != nil {
		return p.verifyOneShot(NewChecker(g))
	}
	if len(p.Statements) == 0 || len(p.Statements) > 2 {
		return fmt.Errorf("it has %d statements, not one or two", len(p.Statements))
	}
	for i := range p.Statements {
		if err := VerifyTestimony(g, &p.Statements[i], p.Card); err != nil {
			return fmt.Errorf("statement %d: %w", i+1, err)
		}
	}
	switch p.Offence {
	case Equivocation:
		return p.verifyEquivocation()
	case Omission:
		return p.verifyOmission()
	case Forgery:
		return p.verifyForgery(g)
	}
	return fmt.Errorf("%.40q is no offence", p.Offence)
}

// VerifyTestimony says why a statement is not by the holder of a card.
func VerifyTestimony(g *Genesis, t *Testimony, card Card) error {
	chain := KeyChain{card, t.Chain}
	switch {
	case len(t.Base) > MaxRoots || !IsAscending(t.Base, Hash.Compare):
		return errors.New("its base is malformed")
	case IDOfChain(&chain) != ChainOf(&t.Statement) || !t.Chain.Verify(card.ReplicaKey):
		return errors.New("its key does not belong to its signer")
	case !t.isSignedByLeaf(g.network):
		return errors.New("its signature does not match")
	}
	return nil
}

// shape is which parts a proof has. Each offence demands its own exactly, so
// that no part of a proof that holds goes unchecked.
type shape struct {
	statements, notes, inputs      int
	entry, source, present, absent bool
}

func (p *Proof) expect(want shape) error {
	has := shape{
		statements: len(p.Statements), notes: len(p.Notes), inputs: len(p.Inputs),
		entry: len(p.Entry) > 0, source: p.Source != nil, present: p.Present != nil, absent: p.Absent != nil,
	}
	if has != want {
		return fmt.Errorf("it lacks a part that this %s needs, or has one too many", p.Offence)
	}
	return nil
}

func (p *Proof) verifyEquivocation() error {
	smaller, larger := &p.Statements[0], &p.Statements[len(p.Statements)-1]
	switch {
	case smaller.Root == larger.Root:
		return errors.New("its statements are on the same value")
	case smaller.Size > larger.Size:
		return errors.New("its first statement is on the larger value")
	case smaller.Size == larger.Size:
		return p.expect(shape{statements: 2})
	}
	if err := p.expect(shape{statements: 2, entry: true, present: true, absent: true}); err != nil {
		return err
	}
	return p.verifyPaths(smaller.Root, larger.Root)
}

func (p *Proof) verifyOmission() error {
	if err := p.expect(shape{statements: 1, entry: true, source: true, present: true, absent: true}); err != nil {
		return err
	}
	s := &p.Statements[0]
	named := slices.Contains(s.Base, p.Source.Root)
	if p.Source.Nonce != nil {
		named = ProposalHash(p.Network, *p.Source.Nonce, s.Base, p.Source.Root) == s.Proposal
	}
	if !named {
		return errors.New("the statement does not name the proposal or base shown")
	}
	return p.verifyPaths(p.Source.Root, s.Root)
}

func (p *Proof) verifyForgery(g *Genesis) error {
	if err := p.expect(shape{statements: 1, entry: true, present: true}); err != nil {
		return err
	}
	if _, err := Validate(g, p.Entry); err == nil {
		return errors.New("the entry that it calls forged is valid")
	}
	return p.verifyPaths(p.Statements[0].Root, Hash{})
}

func (p *Proof) verifyPaths(presentIn, absentFrom Hash) error {
	key, ok := Entry{Header: p.Entry}.Key()
	switch {
	case !ok:
		return errors.New("its entry has an impossible length")
	case !p.Present.ShowsPresent(presentIn, key):
		return fmt.Errorf("it does not show the entry in value %s", Short(presentIn))
	case p.Absent != nil && !p.Absent.ShowsAbsent(absentFrom, key):
		return fmt.Errorf("it does not show the entry missing from value %s", Short(absentFrom))
	}
	return nil
}
