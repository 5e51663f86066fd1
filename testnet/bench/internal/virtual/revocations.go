package virtual

import (
	"fmt"
	"time"

	"github.com/rala-project/rala/protocol"
)

// listWriters makes a charter one of version 2, with a grant for each host, and for some keys that are there to be revoked.
func listWriters(charter *protocol.Charter, hosts []*host, revocable int) {
	charter.Version, charter.Writers = 2, protocol.ListedWriters
	everything := []protocol.Scope{{}}
	for _, h := range hosts {
		charter.Grants = append(charter.Grants, protocol.GrantTerms{Key: h.identity.Public(), Scopes: everything})
	}
	for i := range revocable {
		charter.Grants = append(charter.Grants, protocol.GrantTerms{Key: revocableKey(i), Scopes: everything})
	}
}

func revocableKey(i int) (key protocol.PeerKey) {
	copy(key[:], fmt.Sprint("writer ", i))
	return key
}

// scheduleRevocations spreads them evenly over the time in which calls are timed.
func (r *run) scheduleRevocations(through *host, count int) {
	for i := range count {
		r.after(warmUp+(r.end-warmUp)*time.Duration(i)/time.Duration(count), func() error { return r.revoke(through, revocableKey(i)) })
	}
}

func (r *run) revoke(through *host, key protocol.PeerKey) error {
	motion := protocol.Motion{Charter: r.genesis.Charter(), Revoke: []protocol.Revocation{{Key: key}}}
	if err := motion.Sign(r.administrator); err != nil {
		return err
	}
	entry, err := motion.Entry()
	if err != nil {
		return err
	}
	ticket, err := through.peer.Submit(entry)
	if err != nil {
		return fmt.Errorf("a revocation is refused: %w", err)
	}
	through.onDone[ticket] = func() {}
	r.flushSoon(through)
	return nil
}
