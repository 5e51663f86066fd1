package ledger

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// MayRead reports whether a peer may be served. Where readers are listed, those are the members,
// the spares, the keys that have a grant in force, and the newcomers that [Ledger.Invite] has named.
func (l *Ledger) MayRead(peer signed.PeerKey) bool {
	return !signed.HasListedReaders(l.genesis) || l.IsMember(peer) || l.HasGrantInForce(peer) || l.invited[peer] || l.isSpare(peer)
}

// IsCertifiedReader is [Ledger.MayRead] by rights that the members know of too, unlike an invitation or an uncertified grant.
func (l *Ledger) IsCertifiedReader(peer signed.PeerKey) bool {
	isCertifiedAndInForce := func(grant *Grant) bool { return l.IsGrantCertified(grant) && l.CheckInForce(grant) == nil }
	return !signed.HasListedReaders(l.genesis) || l.IsMember(peer) || slices.ContainsFunc(l.GrantsOf(peer), isCertifiedAndInForce) || l.isSpare(peer)
}

func (l *Ledger) isSpare(peer signed.PeerKey) bool {
	config := l.CertifiedConfiguration()
	return slices.ContainsFunc(config.WithPeerKey(peer), func(id signed.ReplicaID) bool { return config.IsUnusedSpare(id) && !l.Accuses(id) })
}

// Invite lets a newcomer catch up before it is added, or ends that. It is not stored.
func (l *Ledger) Invite(peer signed.PeerKey, invited bool) {
	if invited {
		l.invited[peer] = true
	} else {
		delete(l.invited, peer)
	}
}

// LastReadable returns the certified value in which a former reader lost the last of its rights, and the empty
// value for any other peer. It is served that much: a replica must see its removal to destroy its key, and a writer its revocation.
func (l *Ledger) LastReadable(peer signed.PeerKey) (last trie.Trie) {
	var ends []trie.Trie
	for _, grant := range l.GrantsOf(peer) {
		if r := l.rights.revocations[grant.revocation]; r != nil && len(r.holders) > 0 && l.IsGrantCertified(grant) {
			ends = append(ends, l.valueOf(r.holders[0]))
		}
	}
	for _, id := range l.CertifiedConfiguration().WithPeerKey(peer) {
		ends = append(ends, l.firstExcluding(id))
	}
	for _, end := range ends {
		if end.Size() > last.Size() {
			last = end
		}
	}
	return last
}

// firstExcluding returns the value of the smallest transition that excludes a replica, or else the empty one.
func (l *Ledger) firstExcluding(id signed.ReplicaID) trie.Trie {
	var first *Certified
	for _, c := range l.transitions {
		if (first == nil || byPosition(c, first) < 0) && l.Configuration(c.Value).IsExcluded(id) {
			first = c
		}
	}
	if first == nil {
		return trie.Trie{}
	}
	return first.Value
}
