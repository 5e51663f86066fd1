package ledger

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

const maxCachedConfigurations = 256

// Configuration returns that of a value, all of whose changes must be joined.
func (l *Ledger) Configuration(value trie.Trie) *signed.Configuration {
	changes := signed.ChangesOf(value)
	c, ok := l.configs[changes.Root()]
	if !ok {
		if len(l.configs) >= maxCachedConfigurations {
			clear(l.configs)
		}
		c = signed.NewConfiguration(l.genesis, changes, l.changes)
		l.configs[changes.Root()] = c
	}
	return c
}

// JoinedConfiguration has all the changes that the peer holds, pending ones too.
func (l *Ledger) JoinedConfiguration() *signed.Configuration { return l.Configuration(l.joined) }

// CertifiedConfiguration has the certified changes only.
func (l *Ledger) CertifiedConfiguration() *signed.Configuration { return l.Configuration(l.learnt) }

// IsQuorum reports whether the signers can certify a value on a base.
func (l *Ledger) IsQuorum(base, value trie.Trie, signers signed.Signers) bool {
	return signed.IsQuorum(l.genesis, l.Configuration(base), l.Configuration(value), l.CertifiedChanges, signers)
}

// Names reports whether the network has named a replica or a spare, in a change that may be pending.
func (l *Ledger) Names(replica signed.ReplicaID) bool {
	_, named := l.JoinedConfiguration().Card(replica)
	return named
}

// Member is a replica that a quorum may need now.
type Member struct {
	ID      signed.ReplicaID
	PeerKey signed.PeerKey
}

// Members lists the unaccused replicas that the joined value includes, less those whose removal is
// certified. So while a replacement is pending, both the old and the new replica are members.
// The list is in the order of their IDs, and the caller must not change it.
func (l *Ledger) Members() []Member {
	if l.members != nil && l.membersVersion == l.Version() {
		return l.members
	}
	joined, certified := l.JoinedConfiguration(), l.CertifiedConfiguration()
	l.members, l.membersVersion = []Member{}, l.Version()
	for _, id := range joined.Included() {
		if card, _ := joined.Card(id); !certified.IsExcluded(id) && !l.Accuses(id) {
			l.members = append(l.members, Member{id, card.PeerKey})
		}
	}
	return l.members
}

// IsMember reports whether a peer is one of [Ledger.Members]. Any other is a stranger.
func (l *Ledger) IsMember(peer signed.PeerKey) bool {
	return slices.ContainsFunc(l.Members(), func(m Member) bool { return m.PeerKey == peer })
}

// PastConfigurations lists that of the genesis and of every transition, in no fixed order.
func (l *Ledger) PastConfigurations() []*signed.Configuration {
	configs := []*signed.Configuration{l.Configuration(trie.Trie{})}
	for _, c := range l.transitions {
		configs = append(configs, l.Configuration(c.Value))
	}
	return configs
}
