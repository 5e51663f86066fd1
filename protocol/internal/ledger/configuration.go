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

// IsTrusted reports whether a peer is free of the limits on strangers: it is or was a member, and is not accused.
func (l *Ledger) IsTrusted(peer signed.PeerKey) bool {
	config := l.JoinedConfiguration()
	return slices.ContainsFunc(config.Named(), func(replica signed.ReplicaID) bool {
		card, _ := config.Card(replica)
		return card.PeerKey == peer && config.IsIncluded(replica) && !l.Accuses(replica)
	})
}

// PastConfigurations lists that of the genesis and of every transition, in no fixed order.
func (l *Ledger) PastConfigurations() []*signed.Configuration {
	configs := []*signed.Configuration{l.Configuration(trie.Trie{})}
	for _, c := range l.transitions {
		configs = append(configs, l.Configuration(c.Value))
	}
	return configs
}
