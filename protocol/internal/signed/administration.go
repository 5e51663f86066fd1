package signed

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// Administration is a set of administrators, and how many of them must sign.
type Administration struct {
	ID             Hash             `json:"id"` // that of the succession which named it, or zero for the genesis's
	Threshold      int              `json:"threshold"`
	Administrators []keys.PublicKey `json:"administrators"`
}

// Succession is a change that names the next administrators, on a network of version 2.
type Succession struct {
	// Replaces has the IDs of all the administrations in office: one, unless successions have raced.
	Replaces       []Hash           `json:"replaces"`
	Threshold      int              `json:"threshold"`
	Administrators []keys.PublicKey `json:"administrators"`
}

// ErrFormerAdministration refuses what administrators approved who are no longer in office.
var ErrFormerAdministration = errors.New("the administrators who approved it have been replaced")

// ErrUnknownAdministration means that a configuration lacks the succession which an approval rests on.
var ErrUnknownAdministration = errors.New("the administrators who approved it are not known to have held office")

func (c Charter) administration() Administration {
	return Administration{Threshold: c.Threshold, Administrators: c.Administrators}
}

func checkAdministrators(threshold int, administrators []keys.PublicKey) error {
	switch {
	case len(administrators) == 0 || len(administrators) > maxAdministrators:
		return fmt.Errorf("it must name 1 to %d administrators", maxAdministrators)
	case threshold < 1 || threshold > len(administrators):
		return fmt.Errorf("the threshold must be from 1 to the %d administrators", len(administrators))
	}
	return checkDistinct(administrators)
}

func checkDistinct(all []keys.PublicKey) error {
	for i, key := range all {
		if key == (keys.PublicKey{}) {
			return errors.New("a key is missing")
		}
		if slices.Contains(all[:i], key) {
			return fmt.Errorf("the key %s stands twice", key)
		}
	}
	return nil
}

func (s *Succession) check() error {
	if len(s.Replaces) == 0 || len(s.Replaces) > MaxRoots || !IsAscending(s.Replaces, Hash.Compare) {
		return errors.New("it does not name the administrations that it replaces, in order")
	}
	return checkAdministrators(s.Threshold, s.Administrators)
}

func (s *Succession) appendTo(data []byte) []byte {
	return appendAdministrators(appendRoots(data, s.Replaces), s.Threshold, s.Administrators)
}

func appendAdministrators(data []byte, threshold int, administrators []keys.PublicKey) []byte {
	data = append(data, byte(threshold), byte(len(administrators)))
	for _, key := range administrators {
		data = append(data, key[:]...)
	}
	return data
}

func readSuccession(r *layout.Reader) *Succession {
	s := &Succession{Replaces: readRoots(r), Threshold: int(r.Byte())}
	s.Administrators = make([]keys.PublicKey, r.Count(maxAdministrators, "administrators"))
	for i := range s.Administrators {
		r.Fill(s.Administrators[i][:])
	}
	if err := s.check(); err != nil {
		r.Fail(err)
	}
	return s
}

// InOffice lists, in the order of their IDs, the administrations that no succession has replaced. There are several after a race.
func (c *Configuration) InOffice() (inOffice []Administration) {
	for _, id := range slices.SortedFunc(maps.Keys(c.administrations), Hash.Compare) {
		if !c.replaced[id] {
			inOffice = append(inOffice, c.administrations[id])
		}
	}
	return inOffice
}

// HasFormerAdministration reports whether the configuration has a succession.
func (c *Configuration) HasFormerAdministration() bool { return len(c.replaced) > 0 }

// IsFormerAdministration reports whether a succession has replaced the administration that has this ID.
func (c *Configuration) IsFormerAdministration(id Hash) bool { return c.replaced[id] }

// CheckApproval says why verified signatures are not those of an administration, present or former.
func (c *Configuration) CheckApproval(a *Approval) error {
	by, known := c.administrations[a.Administration]
	if !known {
		return ErrUnknownAdministration
	}
	isStranger := func(e Endorsement) bool { return !slices.Contains(by.Administrators, e.Administrator) }
	if len(a.signatures) < by.Threshold || slices.ContainsFunc(a.signatures, isStranger) {
		return errors.New("it lacks the administrators' signatures")
	}
	return nil
}

// CheckAuthority says why the administrators in office in c did not approve a change that has c as its parent.
// In version 1 that is part of being valid, and a repair needs no approval.
func (c *Configuration) CheckAuthority(e ValidEntry) error {
	if e.Approval == nil {
		return nil
	}
	if err := c.CheckApproval(e.Approval); err != nil {
		return err
	}
	if c.replaced[e.Approval.Administration] {
		return ErrFormerAdministration
	}
	s := e.Change.marks[0].succession
	if s != nil && !slices.EqualFunc(s.Replaces, c.InOffice(), func(id Hash, a Administration) bool { return id == a.ID }) {
		return errors.New("a succession does not replace exactly the administrations in office")
	}
	return nil
}
