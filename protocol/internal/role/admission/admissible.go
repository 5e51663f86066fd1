package admission

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A valid entry is admissible once the peer has what its authority rests on. No other is ever joined, and nobody is accused for one.
// What is admissible stays so, and for every peer that learns the same certificates.

var needHistory = contact.Need{History: true}

func (a *Admission) isAdmissible(e signed.ValidEntry) bool {
	need, err := a.checkAdmissible(e)
	return err == nil && need.IsEmpty()
}

// checkAdmissible says what an entry needs before it may be joined, or why it never may.
func (a *Admission) checkAdmissible(e signed.ValidEntry) (contact.Need, error) {
	switch {
	case e.IsData():
		return a.checkData(e)
	case a.ledger.Joined().Has(e.Key):
		return contact.Need{}, nil
	case e.Change != nil:
		return a.checkChange(e)
	case e.Key.Kind() > signed.KindCut:
		return contact.Need{}, errors.New("an entry is of a kind that this rala does not know")
	case !signed.HasGrants(a.ledger.Genesis()):
		return contact.Need{}, errNoGrants
	case e.Cut != nil:
		return waitOn(a.ledger.CheckCut(e.Cut), ledger.ErrCutUnknown)
	case e.Approval != nil:
		return waitOn(a.ledger.CertifiedConfiguration().CheckApproval(e.Approval), signed.ErrUnknownAdministration)
	case !slices.Contains(a.ledger.EvictionRevocations(), *e.Revocation):
		return needHistory, nil
	}
	return contact.Need{}, nil
}

var errNoGrants = errors.New("anyone may write to this network, so it has no grants")

// waitOn turns the one error that more history can cure into a need.
func waitOn(err, curable error) (contact.Need, error) {
	if errors.Is(err, curable) {
		return needHistory, nil
	}
	return contact.Need{}, err
}

func (a *Admission) checkData(e signed.ValidEntry) (contact.Need, error) {
	by := signed.AuthorshipOf(e.Header)
	if !signed.HasGrants(a.ledger.Genesis()) {
		if by.Grant != (signed.Hash{}) {
			return contact.Need{}, errNoGrants
		}
		return contact.Need{}, nil
	}
	switch grant := a.ledger.Grant(by.Grant); {
	case grant == nil:
		return contact.Need{Entries: []trie.Key{signed.GrantKey(by.Grant)}, Vouched: true}, nil
	case grant.Key != by.Key:
		return contact.Need{}, errors.New("an entry names another key's grant")
	}
	return contact.Need{}, nil
}

func (a *Admission) checkChange(e signed.ValidEntry) (contact.Need, error) {
	change := e.Change
	parent, known := change.ParentChanges(a.ledger.CertifiedChanges)
	if !known {
		return needHistory, nil
	}
	// Otherwise anyone could mint variants of an eviction, by padding its parent.
	if !a.ledger.IsMinimalParent(change.Parent) {
		return contact.Need{}, errors.New("a change's parent names one configuration within another")
	}
	if err := a.ledger.Configuration(parent).CheckChild(change); err != nil {
		return contact.Need{}, err
	}
	if err := a.ledger.Configuration(parent).CheckAuthority(e); err != nil {
		return contact.Need{}, err
	}
	if evicted, ok := change.Evicts(); ok && !a.ledger.Accuses(evicted) {
		return needHistory, nil
	}
	return contact.Need{}, nil
}
