package signed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/document"
	"github.com/rala-project/rala/protocol/internal/scope"
)

// Motion is a change of the members or of the writers, on its way from one
// administrator to the next. It holds the genesis, so signing needs nothing else.
type Motion struct {
	Charter Charter `json:"genesis"`

	Parent  []Hash       `json:"parent,omitempty"`
	Add     []MemberCard `json:"add,omitempty"`
	Reserve []MemberCard `json:"add_spare,omitempty"`
	Remove  []ReplicaID  `json:"remove,omitempty"`
	Writer  *PeerKey     `json:"grant,omitempty"` // in place of all the above: a grant to write anything

	// Only a network of version 2 has these.
	Administration *Administration `json:"administration,omitempty"` // who signs; nil stands for the genesis's
	Grants         []GrantTerms    `json:"grants,omitempty"`
	Revoke         []Revocation    `json:"revoke,omitempty"`
	Succession     *Succession     `json:"succession,omitempty"` // with a parent, and nothing else

	Signatures []Endorsement `json:"signatures"`
}

type motionFile struct {
	document.Heading
	Motion
}

type motionAdditions struct {
	Charter        genesisAdditions `json:"genesis"`
	Add            []cardAdditions  `json:"add"`
	Reserve        []cardAdditions  `json:"add_spare"`
	Administration document.Later   `json:"administration"`
	Grants         document.Later   `json:"grants"`
	Revoke         document.Later   `json:"revoke"`
	Succession     document.Later   `json:"succession"`
}

var motionHeading = document.Heading{Format: "rala-motion", Version: latestVersion}

// ErrNeedsVersion2 refuses what a network of version 1 cannot have.
var ErrNeedsVersion2 = errors.New("this network is of version 1, which has no scopes, revocations or successions; " +
	"to get them, export its data and import that into a new network")

// ParseMotion reads a motion file, and checks the signatures that it has so far.
func ParseMotion(data []byte) (*Motion, error) {
	file, err := document.Decode[motionFile, motionAdditions](data, motionHeading, document.MaxBytes)
	if err == nil {
		file.Charter = file.Charter.inVersion(file.Version)
		_, err = file.check()
	}
	if err != nil {
		return nil, fmt.Errorf("bad motion: %w", err)
	}
	return &file.Motion, nil
}

// JSON returns the motion file.
func (m *Motion) JSON() []byte {
	file := motionFile{motionHeading.At(m.Charter.version()), *m}
	if file.Version == 1 {
		file.Add, file.Reserve = withoutNames(m.Add), withoutNames(m.Reserve)
	}
	return document.Encode(file)
}

func withoutNames(cards []MemberCard) (unnamed []MemberCard) {
	for _, c := range cards {
		unnamed = append(unnamed, c.unnamed())
	}
	return unnamed
}

// Network returns the ID of the network that the motion is for.
func (m *Motion) Network() Hash { return m.Charter.hash() }

// Missing counts the signatures that the motion still needs.
func (m *Motion) Missing() int { return max(m.signers().Threshold-len(m.Signatures), 0) }

func (m *Motion) signers() Administration {
	if m.Administration != nil {
		return *m.Administration
	}
	return m.Charter.administration()
}

// Marks returns what the motion does to the members and spares.
func (m *Motion) Marks() (marks []Mark) {
	named := func(mark Mark, c MemberCard) Mark {
		if m.Charter.version() > 1 {
			mark.name = c.Name
		}
		return mark
	}
	for _, c := range m.Add {
		marks = append(marks, named(Add(c.Card), c))
	}
	for _, c := range m.Reserve {
		marks = append(marks, named(Reserve(c.Card), c))
	}
	for _, replica := range m.Remove {
		marks = append(marks, Remove(replica))
	}
	return marks
}

// check checks the motion and its signatures so far, and returns what the administrators sign.
func (m *Motion) check() (s subject, err error) {
	s.by = m.signers()
	s.genesis, err = NewGenesis(m.Charter)
	if err != nil {
		return s, err
	}
	if err := m.checkParts(); err != nil {
		return s, err
	}
	if m.Writer != nil && s.genesis.Version() == 1 {
		s.writer = m.Writer
	} else {
		s.entries, err = m.unsignedEntries(s.genesis)
	}
	if err != nil {
		return s, err
	}
	return s, checkEndorsements(s.by.Administrators, s.message(), m.Signatures)
}

func (m *Motion) checkParts() error {
	hasMarks, rights := len(m.Marks()) > 0, len(m.Grants)+len(m.Revoke)
	switch {
	case m.Charter.version() == 1 && (rights > 0 || m.Succession != nil || m.Administration != nil):
		return ErrNeedsVersion2
	case m.Writer != nil && hasMarks:
		return errors.New("it is both a grant and a change")
	case (m.Writer != nil || rights > 0) && m.Charter.Writers == OpenWriters:
		return errors.New("anyone may write to this network, so it has no grants")
	case m.Succession != nil && (hasMarks || m.Writer != nil || rights > 0):
		return errors.New("a succession stands alone")
	case rights >= maxApprovedEntries:
		return fmt.Errorf("it has %d grants and revocations, and the limit is %d", rights, maxApprovedEntries-1)
	case slices.ContainsFunc(m.Revoke, func(r Revocation) bool { return r.Key == PeerKey{} }):
		return errors.New("the key of a revocation is missing")
	case len(m.Grants) > 0 && !m.fitsWhenSigned():
		return errors.New("its grants and their scopes are too many for one file; divide them among several motions")
	}
	for _, card := range slices.Concat(m.Add, m.Reserve) {
		if err := card.check(); err != nil {
			return fmt.Errorf("the card of %s: %w", Short(card.ID()), err)
		}
	}
	by := m.signers()
	if err := checkAdministrators(by.Threshold, by.Administrators); err != nil {
		return fmt.Errorf("its administration: %w", err)
	}
	if by.ID == (Hash{}) && (by.Threshold != m.Charter.Threshold || !slices.Equal(by.Administrators, m.Charter.Administrators)) {
		return errors.New("it misstates the keys or the threshold of the genesis's administrators, so it was damaged or edited")
	}
	return nil
}

// fitsWhenSigned reports whether the last administrator could still read the file.
func (m *Motion) fitsWhenSigned() bool {
	file := motionFile{motionHeading, *m}
	file.Signatures = make([]Endorsement, maxAdministrators)
	return document.Fits(file, document.MaxBytes)
}

// unsignedEntries puts the grants first, so that a writer whose scopes are narrowed is never without one.
func (m *Motion) unsignedEntries(g *Genesis) (entries []Entry, err error) {
	grants := slices.Clone(m.Grants)
	if m.Writer != nil {
		grants = append(grants, GrantTerms{Key: *m.Writer, Scopes: scope.Everything()})
	}
	for i := range grants {
		if err := grants[i].check(); err != nil {
			return nil, fmt.Errorf("the grant for %.8s: %w", grants[i].Key, err)
		}
		entries = append(entries, NewGrantEntry(g, &grants[i]))
	}
	marks := m.Marks()
	if m.Succession != nil {
		if err := m.Succession.check(); err != nil {
			return nil, fmt.Errorf("the succession: %w", err)
		}
		marks = []Mark{{kind: succeeded, succession: m.Succession}}
	}
	if len(marks) > 0 || len(grants)+len(m.Revoke) == 0 {
		header, err := g.unsignedChange(m.Parent, marks)
		if err != nil {
			return nil, err
		}
		entries = append(entries, Entry{Header: header})
	}
	for _, r := range m.Revoke {
		entries = append(entries, NewRevocationEntry(g, r))
	}
	return entries, nil
}

// Sign adds an administrator's signature, unless it is there.
func (m *Motion) Sign(administrator keys.Identity) error {
	s, err := m.check()
	if err != nil {
		return err
	}
	signatures := endorse(m.Signatures, s.message(), administrator)
	if err := checkEndorsements(s.by.Administrators, s.message(), signatures); err != nil {
		return err
	}
	m.Signatures = signatures
	return nil
}

// Entries returns all the entries of a motion that has its signatures, in the order in which to submit them.
// A grant of version 1 is no entry.
func (m *Motion) Entries() ([]Entry, error) {
	s, err := m.check()
	if err != nil {
		return nil, err
	}
	return s.approved(m.Signatures)
}

// Entry is [Motion.Entries] for a motion that makes one entry, such as a change of the members.
func (m *Motion) Entry() (Entry, error) {
	entries, err := m.Entries()
	switch {
	case err != nil:
		return Entry{}, err
	case len(entries) != 1:
		return Entry{}, fmt.Errorf("the motion makes %d entries, and not one", len(entries))
	}
	return entries[0], nil
}

// Grant returns the grants of a motion that has its signatures, for [Author].
func (m *Motion) Grant() (Grant, error) {
	s, err := m.check()
	if err != nil {
		return nil, err
	}
	if s.genesis.Version() == 1 {
		return s.approval(m.Signatures)
	}
	entries, err := s.approved(m.Signatures)
	if err != nil {
		return nil, err
	}
	grants := slices.DeleteFunc(entries, func(e Entry) bool { return e.Header[kindOffset] != KindGrant })
	if len(grants) == 0 {
		return nil, errors.New("the motion has no grant")
	}
	return PackGrants(grants...), nil
}

// CheckMotion says why a motion is malformed, or a signature on it is bad.
func CheckMotion(m *Motion) error {
	_, err := m.check()
	return err
}

// SignersOf returns the administration that a motion says is to sign it.
func SignersOf(m *Motion) Administration { return m.signers() }

// UnsignedEntries returns the entries that a motion of version 2 makes, parsed and without their approval.
func UnsignedEntries(g *Genesis, m *Motion) (parsed []ValidEntry, err error) {
	entries, err := m.unsignedEntries(g)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		content, err := Validate(g, e.Header)
		if err != nil {
			return nil, err
		}
		key, _ := e.Key()
		parsed = append(parsed, ValidEntry{Entry: e, Key: key, Content: content})
	}
	return parsed, nil
}
