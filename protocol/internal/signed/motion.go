package signed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
)

// Motion is a change of the members, or a grant to write, on its way from one
// administrator to the next. It holds the genesis, so signing needs nothing else.
type Motion struct {
	Charter Charter `json:"genesis"`

	Parent  []Hash       `json:"parent,omitempty"`
	Add     []MemberCard `json:"add,omitempty"`
	Reserve []MemberCard `json:"add_spare,omitempty"`
	Remove  []ReplicaID  `json:"remove,omitempty"`
	Writer  *PeerKey     `json:"grant,omitempty"` // in place of all the above

	Signatures []Endorsement `json:"signatures"`
}

// Endorsement is one administrator's signature.
type Endorsement struct {
	Administrator keys.PublicKey `json:"administrator"`
	Signature     keys.Signature `json:"signature"`
}

type motionFile struct {
	heading
	Motion
}

var motionHeading = heading{"rala-motion", 1}

// ParseMotion reads a motion file, and checks the signatures that it has so far.
func ParseMotion(data []byte) (*Motion, error) {
	file, err := decodeDocument[motionFile](data, motionHeading, MaxDocumentBytes)
	if err == nil {
		_, _, err = file.check()
	}
	if err != nil {
		return nil, fmt.Errorf("bad motion: %w", err)
	}
	return &file.Motion, nil
}

// JSON returns the motion file.
func (m *Motion) JSON() []byte { return encodeDocument(motionFile{motionHeading, *m}) }

// Network returns the ID of the network that the motion is for.
func (m *Motion) Network() Hash { return m.Charter.hash() }

// Missing counts the signatures that the motion still needs.
func (m *Motion) Missing() int { return max(m.Charter.Threshold-len(m.Signatures), 0) }

// Marks returns what the motion does to the configuration.
func (m *Motion) Marks() (marks []Mark) {
	for _, c := range m.Add {
		marks = append(marks, Add(c.Card))
	}
	for _, c := range m.Reserve {
		marks = append(marks, Reserve(c.Card))
	}
	for _, replica := range m.Remove {
		marks = append(marks, Remove(replica))
	}
	return marks
}

// check checks the motion and its signatures so far, and returns what the administrators sign.
func (m *Motion) check() (g *Genesis, message []byte, err error) {
	g, err = NewGenesis(m.Charter)
	if err != nil {
		return nil, nil, err
	}
	switch marks := m.Marks(); {
	case m.Writer != nil && len(marks) > 0:
		err = errors.New("it is both a grant and a change")
	case m.Writer != nil && g.charter.Writers == OpenWriters:
		err = errors.New("anyone may write to this network, so it has no grants")
	case m.Writer != nil:
		message = g.grantMessage(*m.Writer)
	default:
		message, err = g.unsignedChange(m.Parent, marks)
	}
	for _, card := range slices.Concat(m.Add, m.Reserve) {
		if damage := card.check(); damage != nil {
			err = fmt.Errorf("the card of %s: %w", Short(card.ID()), damage)
		}
	}
	if err == nil {
		err = g.checkEndorsements(message, m.Signatures)
	}
	return g, message, err
}

// Sign adds an administrator's signature, unless it is there.
func (m *Motion) Sign(administrator keys.Identity) error {
	g, message, err := m.check()
	if err != nil {
		return err
	}
	signatures := endorse(m.Signatures, message, administrator)
	if err := g.checkEndorsements(message, signatures); err != nil {
		return err
	}
	m.Signatures = signatures
	return nil
}

// Entry returns a change that has its signatures.
func (m *Motion) Entry() (Entry, error) {
	g, message, err := m.check()
	if err != nil {
		return Entry{}, err
	}
	approval, err := g.approval(m.Signatures)
	return Entry{Header: append(message, approval...)}, err
}

// Grant returns a grant that has its signatures, for [Author].
func (m *Motion) Grant() (Grant, error) {
	g, _, err := m.check()
	if err != nil {
		return nil, err
	}
	return g.approval(m.Signatures)
}
