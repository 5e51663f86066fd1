package peer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Progress says how far a motion of version 2 has been carried out. Its entries are certified one after another.
type Progress struct {
	IsDone         bool // all its entries have taken effect
	IsUnderWay     bool // one of them is joined, and is not settled yet
	IsChangeJoined bool // so it is too late to check the change of the members
	EndsOwnReading bool // this peer would not be served the cut that settles it
}

// CheckMotion says why a motion is malformed, or a signature on it is bad.
func (Driver) CheckMotion(m *signed.Motion) error { return signed.CheckMotion(m) }

// ReviewMotion says how far a motion of version 2 has come, or why to submit it would be a mistake. It needs no
// signatures. What the motion does to the members is for [Peer.Review].
func (Driver) ReviewMotion(p *Peer, m *signed.Motion) (Progress, error) {
	entries, err := signed.UnsignedEntries(p.ledger.Genesis(), m)
	if err != nil {
		return Progress{}, err
	}
	progress := Progress{IsDone: true, EndsOwnReading: p.losesReading(m)}
	var grants []*signed.GrantTerms
	for _, e := range entries {
		isDone := p.ledger.Settled().Has(e.Key) || signed.FoundingGrant(p.ledger.Genesis(), e.Key.ID()) != nil
		isJoined := p.ledger.Joined().Has(e.Key)
		progress.IsDone = progress.IsDone && isDone
		progress.IsUnderWay = progress.IsUnderWay || isJoined && !isDone
		progress.IsChangeJoined = progress.IsChangeJoined || isJoined && e.Change != nil
		if e.Grant != nil {
			grants = append(grants, e.Grant)
		}
	}
	if m.Succession != nil && progress.IsChangeJoined {
		return progress, nil // it is what replaces its signers
	}
	if err := p.checkSigners(signed.SignersOf(m)); err != nil {
		return progress, err
	}
	if m.Succession != nil {
		return progress, p.checkSuccession(m.Succession)
	}
	return progress, p.checkRights(grants, m.Revoke)
}

// losesReading reports whether a motion that revokes someone leaves this peer neither a member, a spare nor a grantee.
func (p *Peer) losesReading(m *signed.Motion) bool {
	if !signed.HasListedReaders(p.ledger.Genesis()) || len(m.Revoke) == 0 {
		return false
	}
	author, _ := p.client.Author()
	self, id, config := author.Identity.Public(), p.replica.ID(), p.ledger.CertifiedConfiguration()
	keepsSeat := (config.IsMember(id) || config.IsUnusedSpare(id)) && !slices.Contains(m.Remove, id)
	keepsGrant := slices.ContainsFunc(p.ledger.GrantsOf(self), func(grant *ledger.Grant) bool {
		return p.ledger.CheckInForce(grant) == nil && !slices.Contains(m.Revoke, signed.RevocationOf(grant.GrantTerms))
	})
	getsGrant := slices.ContainsFunc(m.Grants, func(terms signed.GrantTerms) bool { return terms.Key == self })
	return !keepsSeat && !keepsGrant && !getsGrant
}

// checkSigners matters because a motion's file says who the administrators are, and signers who are offline believe it.
func (p *Peer) checkSigners(claimed signed.Administration) error {
	config := p.ledger.CertifiedConfiguration()
	inOffice := config.InOffice()
	i := slices.IndexFunc(inOffice, func(a signed.Administration) bool { return a.ID == claimed.ID })
	switch {
	case config.IsFormerAdministration(claimed.ID):
		return errors.New("the motion is of former administrators, who have been replaced; those in office must draft it anew")
	case i < 0:
		return fmt.Errorf("the motion is of an administration, %s, that is not known to have held office", signed.Short(claimed.ID))
	case !isSame(inOffice[i], claimed.Threshold, claimed.Administrators):
		return errors.New("the motion misstates the keys or the threshold of the administrators in office, so it was damaged or edited")
	}
	return nil
}

// isSame takes distinct keys, in any order.
func isSame(a signed.Administration, threshold int, administrators []signed.PeerKey) bool {
	isStranger := func(key signed.PeerKey) bool { return !slices.Contains(a.Administrators, key) }
	return a.Threshold == threshold && len(a.Administrators) == len(administrators) && !slices.ContainsFunc(administrators, isStranger)
}

func (p *Peer) checkSuccession(s *signed.Succession) error {
	config := p.ledger.CertifiedConfiguration()
	inOffice := config.InOffice()
	switch {
	case !slices.EqualFunc(s.Replaces, inOffice, func(id signed.Hash, a signed.Administration) bool { return id == a.ID }):
		return errors.New("the succession does not replace exactly the administrations in office; draft it anew")
	case len(inOffice) == 1 && isSame(inOffice[0], s.Threshold, s.Administrators):
		return errors.New("those administrators are in office already, with that threshold")
	}
	for id, card := range config.Cards() {
		if slices.Contains(s.Administrators, card.PeerKey) || slices.Contains(s.Administrators, card.ReplicaKey) {
			return fmt.Errorf("one of the keys is that of replica %s, and a node never holds an administrator's key", signed.Short(id))
		}
	}
	return nil
}

func (p *Peer) checkRights(grants []*signed.GrantTerms, revocations []signed.Revocation) error {
	for _, terms := range grants {
		switch err := p.ledger.CheckTerms(terms); {
		case errors.Is(err, ledger.ErrEvicted):
			return fmt.Errorf("cannot grant the key %.8s: its replica was evicted; give the machine new keys", terms.Key)
		case err != nil:
			return fmt.Errorf("cannot grant the key %.8s: generation %d of its grants is revoked; draft the grant anew", terms.Key, terms.Generation)
		case slices.Contains(revocations, signed.RevocationOf(terms)):
			return fmt.Errorf("the motion revokes the very grant that it gives the key %.8s", terms.Key)
		}
	}
	for _, r := range revocations {
		if p.isGrantedAnew(r.Key, grants, revocations) {
			return fmt.Errorf("the key %.8s has been revoked and granted anew since the motion was drafted, "+
				"which would leave it that grant; draft the motion anew", r.Key)
		}
	}
	return nil
}

// isGrantedAnew reports whether a motion comes too late for a key: it ends nothing, and the key has a grant that is not from it.
func (p *Peer) isGrantedAnew(holder signed.PeerKey, grants []*signed.GrantTerms, revocations []signed.Revocation) bool {
	if slices.ContainsFunc(revocations, func(r signed.Revocation) bool { return r.Key == holder && !p.isRevoked(r) }) {
		return false
	}
	return slices.ContainsFunc(p.ledger.GrantsOf(holder), func(held *ledger.Grant) bool {
		isFromMotion := slices.ContainsFunc(grants, func(t *signed.GrantTerms) bool { return t.Key == holder && supersedes(t, held.GrantTerms) })
		return p.ledger.CheckInForce(held) == nil && !isFromMotion
	})
}
