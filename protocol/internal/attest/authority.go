package attest

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Authority is the part of a receipt that shows a listed writer's entry to count, on a network of version 2.
type Authority struct {
	Grant    signed.HexBytes `json:"grant"`              // its header
	Approval signed.HexBytes `json:"approval,omitempty"` // unless the genesis has the grant

	// Unrevoked shows the grant's revocation absent from the certified value.
	Unrevoked *trie.Path `json:"unrevoked,omitempty"`

	// In place of that: the header of a cut, its presence in the certified value, and the entry's presence in the cut's value.
	Cut        signed.HexBytes `json:"cut,omitempty"`
	CutPresent *trie.Path      `json:"cut_present,omitempty"`
	InCut      *trie.Path      `json:"in_cut,omitempty"`
}

// verify returns the grant under which an excerpt's operations count in a certified value.
func (a *Authority) verify(g *signed.Genesis, config *signed.Configuration, root signed.Hash, e *Excerpt) (*signed.GrantTerms, error) {
	terms, err := a.verifyGrant(g, config)
	if err != nil {
		return nil, fmt.Errorf("its grant: %w", err)
	}
	by := signed.AuthorshipOf(e.Header)
	if by.Grant != signed.HashOf(a.Grant) || by.Key != terms.Key {
		return nil, errors.New("its grant is not the one that it names, or not its author's")
	}
	operations := make([][]byte, len(e.Operations))
	for i := range operations {
		operations[i] = e.Operations[i]
	}
	if err := scope.CheckBatch(terms.Scopes, operations); err != nil {
		return nil, err
	}
	entry, _ := signed.Entry{Header: e.Header}.Key()
	if !a.showsUnrevoked(g, signed.RevocationOf(terms), root) && !a.showsInCut(g, signed.RevocationOf(terms), root, entry) {
		return nil, errors.New("it shows neither that its grant was unrevoked, nor that it was written before the revocation")
	}
	return terms, nil
}

func (a *Authority) verifyGrant(g *signed.Genesis, config *signed.Configuration) (*signed.GrantTerms, error) {
	if terms := signed.FoundingGrant(g, signed.HashOf(a.Grant)); terms != nil && len(a.Approval) == 0 {
		return terms, nil
	}
	grant, err := signed.CheckEntry(g, signed.Entry{Header: a.Grant, Body: a.Approval})
	switch {
	case err != nil:
		return nil, err
	case grant.Grant == nil:
		return nil, errors.New("it is another kind of entry")
	}
	return grant.Grant, config.CheckApproval(grant.Approval)
}

func (a *Authority) showsUnrevoked(g *signed.Genesis, r signed.Revocation, root signed.Hash) bool {
	hasCut := len(a.Cut) > 0 || a.CutPresent != nil || a.InCut != nil
	return !hasCut && a.Unrevoked != nil && a.Unrevoked.ShowsAbsent(root, signed.RevocationKey(g, r))
}

func (a *Authority) showsInCut(g *signed.Genesis, r signed.Revocation, root signed.Hash, entry trie.Key) bool {
	cut, err := signed.CheckEntry(g, signed.Entry{Header: a.Cut})
	if err != nil || cut.Cut == nil || a.Unrevoked != nil || a.CutPresent == nil || a.InCut == nil {
		return false
	}
	isInCut := a.InCut.ShowsPresent(cut.Cut.Root, entry) && entry.Height() < cut.Cut.Size
	return cut.Cut.Revocation == r && a.CutPresent.ShowsPresent(root, cut.Key) && isInCut
}
