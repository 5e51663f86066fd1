package ledger

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Why a grant is not in force.
var (
	ErrRevoked = errors.New("the writer's grant is revoked")
	ErrEvicted = errors.New("the writer's replica was evicted, which ends its grants")
)

// Grant is a grant that is joined, or is in the genesis.
type Grant struct {
	*signed.GrantTerms
	ID signed.Hash

	isFounding bool
	approver   signed.Hash // the ID of the administration
	revocation trie.Key    // that would end it
}

// rights indexes the joined grants, revocations and cuts. All of them stay in memory.
type rights struct {
	grants      map[signed.Hash]*Grant
	byHolder    map[signed.PeerKey][]*Grant
	revocations map[trie.Key]*revocation
	cuts        map[trie.Key]*signed.Cut
}

func newRights(g *signed.Genesis) rights {
	r := rights{
		grants: map[signed.Hash]*Grant{}, byHolder: map[signed.PeerKey][]*Grant{},
		revocations: map[trie.Key]*revocation{}, cuts: map[trie.Key]*signed.Cut{},
	}
	for _, e := range signed.FoundingGrants(g) {
		r.add(g, e)
	}
	return r
}

func (r *rights) count() int { return len(r.grants) + len(r.revocations) + len(r.cuts) }

// add takes any entry. A cut's revocation must have been added.
func (r *rights) add(g *signed.Genesis, e signed.ValidEntry) {
	switch {
	case e.Grant != nil && r.grants[e.Key.ID()] == nil:
		grant := &Grant{GrantTerms: e.Grant, ID: e.Key.ID(), isFounding: e.Approval == nil}
		grant.revocation = signed.RevocationKey(g, signed.RevocationOf(e.Grant))
		if e.Approval != nil {
			grant.approver = e.Approval.Administration
		}
		r.grants[grant.ID] = grant
		r.byHolder[grant.Key] = append(r.byHolder[grant.Key], grant)
	case e.Revocation != nil:
		r.revocations[e.Key] = &revocation{Revocation: *e.Revocation, key: e.Key}
	case e.Cut != nil:
		r.cuts[e.Key] = e.Cut
		ended := r.revocations[signed.RevocationKey(g, e.Cut.Revocation)]
		ended.cuts = ended.cuts.Union(trie.Of(e.Key))
	}
}

// Grant returns the grant that has this ID, or nil.
func (l *Ledger) Grant(id signed.Hash) *Grant { return l.rights.grants[id] }

// GrantsOf lists a key's grants, in force or not. The caller must not change the list.
func (l *Ledger) GrantsOf(holder signed.PeerKey) []*Grant { return l.rights.byHolder[holder] }

// CertifiedGrants lists the grants of the genesis and of the learnt value.
func (l *Ledger) CertifiedGrants() (grants []*Grant) {
	for _, e := range signed.FoundingGrants(l.genesis) {
		grants = append(grants, l.Grant(e.Key.ID()))
	}
	for key := range signed.OfKind(l.learnt, signed.KindGrant).All() {
		if grant := l.Grant(key.ID()); !grant.isFounding {
			grants = append(grants, grant)
		}
	}
	return grants
}

// CertifiedRevocations lists those of the learnt value.
func (l *Ledger) CertifiedRevocations() (revocations []signed.Revocation) {
	for key := range signed.OfKind(l.learnt, signed.KindRevocation).All() {
		revocations = append(revocations, l.rights.revocations[key].Revocation)
	}
	return revocations
}

// IsGrantCertified reports whether a grant is in the genesis or in the learnt value.
func (l *Ledger) IsGrantCertified(grant *Grant) bool {
	return grant.isFounding || l.learnt.Has(signed.GrantKey(grant.ID))
}

// CheckInForce says why a grant allows nothing new any more. Only what is certified ends one, so that all peers come to agree.
func (l *Ledger) CheckInForce(grant *Grant) error {
	if l.CertifiedConfiguration().IsFormerAdministration(grant.approver) && !l.IsGrantCertified(grant) {
		return signed.ErrFormerAdministration
	}
	return l.checkHolder(grant.Key, grant.revocation)
}

// CheckTerms is [Ledger.CheckInForce] for a grant that need not be joined, whoever approved it.
func (l *Ledger) CheckTerms(terms *signed.GrantTerms) error {
	return l.checkHolder(terms.Key, signed.RevocationKey(l.genesis, signed.RevocationOf(terms)))
}

func (l *Ledger) checkHolder(holder signed.PeerKey, revocation trie.Key) error {
	switch {
	case l.CertifiedConfiguration().IsEvictedPeer(holder):
		return ErrEvicted
	case l.rights.revocations[revocation] != nil && l.learnt.Has(revocation):
		return ErrRevoked
	}
	return nil
}

// HasGrantInForce reports whether a key has one, even if that is only to read.
func (l *Ledger) HasGrantInForce(holder signed.PeerKey) bool {
	return slices.ContainsFunc(l.GrantsOf(holder), func(grant *Grant) bool { return l.CheckInForce(grant) == nil })
}

// EvictionRevocations lists the revocations whose ground is a certified eviction, of certified grants.
func (l *Ledger) EvictionRevocations() (revocations []signed.Revocation) {
	config := l.CertifiedConfiguration()
	for _, id := range config.Evicted() {
		card, _ := config.Card(id)
		for _, grant := range l.GrantsOf(card.PeerKey) {
			if l.IsGrantCertified(grant) {
				revocations = append(revocations, signed.RevocationOf(grant.GrantTerms))
			}
		}
	}
	return revocations
}

// HoldsRevocation reports whether a revocation is joined.
func (l *Ledger) HoldsRevocation(r signed.Revocation) bool { return l.revocationOf(r) != nil }

func (l *Ledger) revocationOf(r signed.Revocation) *revocation {
	return l.rights.revocations[signed.RevocationKey(l.genesis, r)]
}

// restoreRights goes in the order of the keys, which has each revocation before its cuts.
func (l *Ledger) restoreRights() error {
	for key := range signed.RightsOf(l.joined).All() {
		e, err := l.ParsedEntry(key)
		if err != nil {
			return err
		}
		if e.Grant != nil && e.Approval == nil || e.Cut != nil && !l.HoldsRevocation(e.Cut.Revocation) {
			return damaged("what entry %s rests on is missing", signed.Short(key.ID()))
		}
		l.rights.add(l.genesis, e)
	}
	return nil
}

// ParsedEntry reads a joined entry, and trusts its signatures.
func (l *Ledger) ParsedEntry(key trie.Key) (e signed.ValidEntry, err error) {
	e = signed.ValidEntry{Entry: l.Entry(key), Key: key}
	if e.IsData() || l.Err() != nil {
		return e, l.Err()
	}
	e.Content, err = signed.Validate(l.genesis, e.Header)
	if err == nil {
		e.Approval, err = signed.ParseApproval(e.Body)
	}
	if err != nil {
		return e, damaged("entry %s: %w", signed.Short(key.ID()), err)
	}
	return e, nil
}
