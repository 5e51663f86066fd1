package signed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// The offences of one-shot agreement.
const (
	DoubleInput     Offence = "double-input"     // a client's two inputs to one instance
	ForgedInput     Offence = "forged-input"     // a note with an input that its client never signed
	FalseDecision   Offence = "false-decision"   // a decision without a quorum of ACKs
	ConflictingAcks Offence = "conflicting-acks" // a replica's ACKs of incomparable values
)

// CheckNote fails for a note that is malformed or badly sealed. For a note that convicts its signer, it returns the proof.
func (v *Checker) CheckNote(in Instance, n Note) (*Proof, error) {
	if err := in.Check(); err != nil {
		return nil, err
	}
	id := in.ID(v.genesis.network)
	if err := v.checkSeal(id, &n); err != nil {
		return nil, err
	}
	for _, offence := range []Offence{ForgedInput, FalseDecision} {
		if v.shows(offence, in, id, &n) {
			return v.genesis.Accuse(in, offence, n), nil
		}
	}
	return nil, nil
}

// Accuse makes the proof against the signer of some notes.
func (g *Genesis) Accuse(in Instance, offence Offence, notes ...Note) *Proof {
	card := notes[0].Seal.Card
	return &Proof{Network: g.network, Offence: offence, Accused: card.ID(), Card: card, Instance: &in, Notes: notes}
}

// AccuseOfTwo makes the proof against the client of two inputs.
func (g *Genesis) AccuseOfTwo(in Instance, first, second Input) *Proof {
	card := Card{PeerKey: first.Client}
	return &Proof{Network: g.network, Offence: DoubleInput, Accused: card.ID(), Card: card, Instance: &in, Inputs: []Input{first, second}}
}

func (v *Checker) checkSeal(instance Hash, n *Note) error {
	if err := v.genesis.checkForm(n); err != nil {
		return err
	}
	key, message := n.Seal.Card.PeerKey, n.message(v.genesis.network, instance)
	if n.Seal.Chain != nil {
		if !v.VerifyChain(&KeyChain{n.Seal.Card, *n.Seal.Chain}) {
			return errors.New("its key does not belong to its signer")
		}
		key = n.Seal.Chain.Leaf()
	}
	name := HashOf(message, key[:], n.Seal.Signature[:])
	if !v.passed.verify(name, func() bool { return key.Verify(message, n.Seal.Signature) }) {
		return errors.New("its signature does not match")
	}
	return nil
}

// verifyInput checks the signature and the grant of an input that is well formed.
func (v *Checker) verifyInput(instance Hash, i Input) bool {
	g, message := v.genesis, i.message(v.genesis.network, instance)
	return v.passed.verify(HashOf(message, i.Grant, i.Signature[:]), func() bool {
		grant := layout.NewReader(i.Grant)
		if g.carriesGrants() {
			g.checkApprovalV1(grant, g.grantMessage(i.Client))
		}
		return grant.Finish() == nil && i.Client.Verify(message, *i.Signature)
	})
}

// shows reports whether one note is enough to show the offence.
func (v *Checker) shows(offence Offence, in Instance, id Hash, n *Note) bool {
	if offence == ForgedInput {
		return n.Kind != Ack && slices.ContainsFunc(n.Inputs, func(i Input) bool { return !v.verifyInput(id, i) })
	}
	return n.Kind == Decided && len(v.GoodAcks(in, *n)) < v.genesis.charter.Quorum.Size(len(in.Committee))
}

// GoodAcks returns a decision's ACKs that hold, one for each replica of the committee at most.
func (v *Checker) GoodAcks(in Instance, decision Note) (good []Seal) {
	id := in.ID(v.genesis.network)
	for _, seal := range decision.Acks {
		isCounted := slices.ContainsFunc(good, func(other Seal) bool { return other.Card == seal.Card })
		if !isCounted && slices.Contains(in.Committee, seal.Card) && v.checkSeal(id, new(NewAck(decision.Inputs, seal))) == nil {
			good = append(good, seal)
		}
	}
	return good
}

func (p *Proof) verifyOneShot(v *Checker) error {
	if err := p.Instance.Check(); err != nil {
		return err
	}
	want, known := map[Offence]shape{
		DoubleInput: {inputs: 2}, ForgedInput: {notes: 1}, FalseDecision: {notes: 1}, ConflictingAcks: {notes: 2},
	}[p.Offence]
	if !known {
		return fmt.Errorf("%.40q is no offence in an instance", p.Offence)
	}
	if err := p.expect(want); err != nil {
		return err
	}
	id := p.Instance.ID(p.Network)
	for i := range p.Notes {
		if err := v.checkSeal(id, &p.Notes[i]); err != nil {
			return fmt.Errorf("note %d: %w", i+1, err)
		}
		if p.Notes[i].Seal.Card != p.Card {
			return fmt.Errorf("note %d is not the accused's", i+1)
		}
	}
	return p.judgeOneShot(v, id)
}

func (p *Proof) judgeOneShot(v *Checker, id Hash) error {
	switch p.Offence {
	case DoubleInput:
		isTheirs := func(i Input) bool {
			return Card{PeerKey: i.Client} == p.Card && v.genesis.isWellFormed(i, true) && v.verifyInput(id, i)
		}
		if !isTheirs(p.Inputs[0]) || !isTheirs(p.Inputs[1]) || p.Inputs[0].Same(p.Inputs[1]) {
			return errors.New("its inputs are not two that the accused signed")
		}
	case ConflictingAcks:
		a, b := &p.Notes[0], &p.Notes[1]
		if a.Kind != Ack || b.Kind != Ack || Contains(a.Inputs, b.Inputs) || Contains(b.Inputs, a.Inputs) {
			return errors.New("its notes are not ACKs of incomparable values")
		}
	default:
		if !v.shows(p.Offence, *p.Instance, id, &p.Notes[0]) {
			return fmt.Errorf("its note shows no %s", p.Offence)
		}
	}
	return nil
}
