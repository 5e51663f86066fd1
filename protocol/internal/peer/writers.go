package peer

import (
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// SetClock gives a peer the time for its entries. Without a clock they have none.
func (Driver) SetClock(p *Peer, clock func() (unixMilli int64)) { p.client.SetClock(clock) }

// TakeFailures returns the operations that a revocation or a succession has ended since the last call. Call it after each flush.
func (Driver) TakeFailures(p *Peer) []client.Failure { return p.client.TakeFailures() }

// ErrOvertaken is in the error of a failed write that was sent. Any other failed write was not, and matches ErrNoGrant.
func (Driver) ErrOvertaken() error { return client.ErrOvertaken }

// KnowsNoGrant reports whether a write was denied for want of any grant, and not by a scope or a revocation.
func (Driver) KnowsNoGrant(denial error) bool { return client.KnowsNoGrant(denial) }

// Settled returns the value that the objects are the fold of.
func (Driver) Settled(p *Peer) trie.Trie { return p.ledger.Settled() }

// CertifiedGrant is a grant of the genesis or of the learnt value.
type CertifiedGrant struct {
	signed.GrantTerms
	Ended error // why it is no longer in force, or nil
}

// Grants lists all certified grants.
func (Driver) Grants(p *Peer) (grants []CertifiedGrant) {
	for _, grant := range p.ledger.CertifiedGrants() {
		grants = append(grants, CertifiedGrant{*grant.GrantTerms, p.ledger.CheckInForce(grant)})
	}
	return grants
}

// GrantsOf lists the joined grants of one key, certified or not.
func (Driver) GrantsOf(p *Peer, holder signed.PeerKey) (grants []CertifiedGrant) {
	for _, grant := range p.ledger.GrantsOf(holder) {
		grants = append(grants, CertifiedGrant{*grant.GrantTerms, p.ledger.CheckInForce(grant)})
	}
	return grants
}

// Revocations lists the certified revocations. One may be of a grant that was never submitted.
func (Driver) Revocations(p *Peer) []signed.Revocation { return p.ledger.CertifiedRevocations() }

// IsEvictedPeer reports whether a replica that has this peer key was evicted. Such a key can get no grant.
func (Driver) IsEvictedPeer(p *Peer, key signed.PeerKey) bool {
	return p.ledger.CertifiedConfiguration().IsEvictedPeer(key)
}

// InOffice lists the administrations that no certified succession has replaced.
func (Driver) InOffice(p *Peer) []signed.Administration {
	return p.ledger.CertifiedConfiguration().InOffice()
}

// Names returns the names of the replicas and spares that have one. The map must not be changed.
func (Driver) Names(p *Peer) map[signed.ReplicaID]string {
	return p.ledger.JoinedConfiguration().Names()
}

// CheckName says why a replica or a writer cannot have a name.
func (Driver) CheckName(name string) error { return signed.CheckName(name) }

// MayRead reports whether the peer serves a key. The core keeps to that in all but gossip, which the driver spreads.
func (Driver) MayRead(p *Peer, key signed.PeerKey) bool { return p.ledger.MayRead(key) }

// Invite serves a newcomer as a reader while it catches up to be added, or ends that.
func (Driver) Invite(p *Peer, key signed.PeerKey, invited bool) { p.ledger.Invite(key, invited) }

// Log lists up to limit data entries that count, after a key, in the order of their heights. The zero key is the start.
func (Driver) Log(p *Peer, after trie.Key, limit int) []trie.Key {
	return p.ledger.CountingAfter(after, limit)
}

// NewAttributor starts to read, from a snapshot of a peer's disk, who wrote its entries.
func (Driver) NewAttributor(g *signed.Genesis, disk ledger.Reader) *ledger.Attributor {
	return ledger.NewAttributor(g, disk)
}

// NewEntryAt is NewEntry of the genesis, with a time.
func (Driver) NewEntryAt(
	g *signed.Genesis, author signed.Author, unixMilli int64, height uint64, salt signed.Salt, operations [][]byte,
) signed.Entry {
	return signed.NewEntryAt(g, author, unixMilli, height, salt, operations)
}

// HasGrants reports whether a network keeps its grants in the value: it is of version 2, and lists its writers.
func (Driver) HasGrants(g *signed.Genesis) bool { return signed.HasGrants(g) }

// CheckScopes says why a grant with these scopes does not allow a batch.
func (Driver) CheckScopes(scopes []scope.Scope, operations [][]byte) error {
	return scope.CheckBatch(scopes, operations)
}

// GrantOf makes what an author needs to sign entries under grants that the network has already.
func (Driver) GrantOf(g *signed.Genesis, terms ...signed.GrantTerms) signed.Grant {
	var entries []signed.Entry
	for i := range terms {
		entries = append(entries, signed.NewGrantEntry(g, &terms[i]))
	}
	return signed.PackGrants(entries...)
}

// PresentedGrants returns the entries of the grants that an author has from a motion. They can be submitted as they are.
func (Driver) PresentedGrants(g *signed.Genesis, author signed.Author) (entries []signed.Entry) {
	for _, e := range signed.UnpackGrants(g, author) {
		if len(e.Body) > 0 {
			entries = append(entries, e.Entry)
		}
	}
	return entries
}

// DescribeScopes says in words what a grant allows, to follow "may".
func (Driver) DescribeScopes(scopes []scope.Scope) string { return scope.Describe(scopes) }
