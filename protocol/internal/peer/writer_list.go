package peer

import (
	"cmp"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Writer is a certified grant, as people are shown it.
type Writer struct {
	signed.GrantTerms
	Revoked, Evicted bool
	NextGeneration   uint32 // above that of all its key's grants and revocations
}

// Writers lists the certified grants of one key, or of all if holder is nil, by name, key and generation. It leaves out
// those that a wider one has superseded. A key that was revoked before it had any grant is listed once, with no name or scope.
func (Driver) Writers(p *Peer, holder *signed.PeerKey) (writers []Writer) {
	aboveRevoked := map[signed.PeerKey]uint32{}
	if holder != nil {
		aboveRevoked[*holder] = p.skipRevoked(*holder)
	} else {
		for _, grant := range p.ledger.CertifiedGrants() {
			aboveRevoked[grant.Key] = 0
		}
		for _, r := range p.ledger.CertifiedRevocations() {
			aboveRevoked[r.Key] = max(aboveRevoked[r.Key], r.Generation+1)
		}
	}
	for key, next := range aboveRevoked {
		writers = append(writers, p.writersOf(key, next)...)
	}
	slices.SortStableFunc(writers, compareWriters)
	return writers
}

// skipRevoked returns the first generation after a key's grants that is not revoked, without a pass over all revocations.
func (p *Peer) skipRevoked(holder signed.PeerKey) (next uint32) {
	for _, grant := range p.widestGrantsOf(holder) {
		next = max(next, grant.Generation+1)
	}
	for p.isRevoked(signed.Revocation{Key: holder, Generation: next}) {
		next++
	}
	return next
}

func compareWriters(a, b Writer) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), slices.Compare(a.Key[:], b.Key[:]), cmp.Compare(a.Generation, b.Generation))
}

func (p *Peer) isRevoked(r signed.Revocation) bool {
	return p.ledger.Learnt().Has(signed.RevocationKey(p.ledger.Genesis(), r))
}

func (p *Peer) writersOf(holder signed.PeerKey, next uint32) (writers []Writer) {
	evicted := p.ledger.CertifiedConfiguration().IsEvictedPeer(holder)
	for _, grant := range p.widestGrantsOf(holder) {
		writers = append(writers, Writer{GrantTerms: *grant.GrantTerms, Revoked: p.ledger.CheckInForce(grant) != nil})
		next = max(next, grant.Generation+1)
	}
	if len(writers) == 0 && next > 0 && p.isRevoked(signed.Revocation{Key: holder, Generation: next - 1}) {
		writers = []Writer{{GrantTerms: signed.GrantTerms{Key: holder, Generation: next - 1}, Revoked: true}}
	}
	for i := range writers {
		writers[i].Evicted, writers[i].NextGeneration = evicted, next
	}
	return writers
}

// widestGrantsOf goes in the order of the grants' IDs, so that all peers keep the same one of two that allow the same.
func (p *Peer) widestGrantsOf(holder signed.PeerKey) (widest []*ledger.Grant) {
	byID := func(a, b *ledger.Grant) int { return a.ID.Compare(b.ID) }
	for _, grant := range slices.SortedFunc(slices.Values(p.ledger.GrantsOf(holder)), byID) {
		isSuperseded := slices.ContainsFunc(widest, func(other *ledger.Grant) bool { return supersedes(other.GrantTerms, grant.GrantTerms) })
		if p.ledger.IsGrantCertified(grant) && !isSuperseded {
			widest = slices.DeleteFunc(widest, func(other *ledger.Grant) bool { return supersedes(grant.GrantTerms, other.GrantTerms) })
			widest = append(widest, grant)
		}
	}
	return widest
}

// supersedes reports whether one grant allows all that another of its key does, under the same name and for just as long.
func supersedes(a, b *signed.GrantTerms) bool {
	return a.Generation == b.Generation && a.Name == b.Name && scope.Covers(a.Scopes, b.Scopes)
}

// Covers reports whether the scopes allow every operation that the others do.
func (Driver) Covers(scopes, others []scope.Scope) bool { return scope.Covers(scopes, others) }
