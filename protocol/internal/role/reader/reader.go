// Package reader is the role that tells whether this peer may read, where readers are listed.
// It ends the operations of one that may not, which the members would leave unanswered for ever.
//
// The peer cannot tell from its own ledger: its grant may be in a part of the value that it has yet to learn.
// So the role goes by the answers to catch-up's surveys. It changes nothing in the ledger, and keeps one invariant:
//
//   - An operation is ended only once a quorum has refused a survey that left after the operation began. A quorum
//     joined every grant that was certified by then, and any two share a member. So a new grantee is not turned down.
package reader

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/catchup"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// ErrUnlisted starts every error of this role.
var ErrUnlisted = errors.New("this node may not read")

// Reader is the role's state.
type Reader struct {
	ledger   *ledger.Ledger
	contacts *contact.Table
	catchUp  *catchup.CatchUp
	client   *client.Client
	self     signed.PeerKey

	askedFor client.Ticket // the last operation that began before the contacts were asked afresh; zero if none waits for that
}

// New returns the role for the peer that has this key.
func New(l *ledger.Ledger, contacts *contact.Table, u *catchup.CatchUp, c *client.Client, self signed.PeerKey) *Reader {
	return &Reader{ledger: l, contacts: contacts, catchUp: u, client: c, self: self}
}

// Present has the surveys carry the peer's uncertified grants.
func (r *Reader) Present() {
	if signed.HasListedReaders(r.ledger.Genesis()) {
		r.catchUp.Present(r.client.GrantsToPresent())
	}
}

// Advance asks the contacts on behalf of new operations, and ends those that a quorum has refused.
func (r *Reader) Advance() {
	r.Present()
	if r.ledger.IsCertifiedReader(r.self) {
		r.askedFor = 0
		return
	}
	if r.askedFor != 0 && r.isQuorum(r.catchUp.RefusesAfresh) {
		r.client.FailThrough(r.askedFor, r.explain())
		r.askedFor = 0
	}
	if last, anyOpen := r.client.LastTicket(); anyOpen && r.askedFor == 0 {
		r.askedFor = last
		r.catchUp.AskAfresh()
	}
}

// Check says why the peer may not read, by what it has last heard. It is nil while there is no sign of that.
func (r *Reader) Check() error {
	if r.ledger.IsCertifiedReader(r.self) {
		return nil
	}
	refuses := func(c *contact.Contact) bool { return r.catchUp.LastService(c) == catchup.Refused }
	anyRefuses, memberServes := false, false
	for _, c := range r.contacts.All() {
		anyRefuses = anyRefuses || refuses(c)
		memberServes = memberServes || r.catchUp.LastService(c) == catchup.Served && r.ledger.IsMember(c.Key)
	}
	switch {
	case r.isQuorum(refuses):
	case memberServes: // it is catching up to its grant
		return nil
	case !anyRefuses && r.ledger.LastReadable(r.self).Size() == 0:
		return nil
	}
	return r.explain()
}

func (r *Reader) isQuorum(counts func(*contact.Contact) bool) bool {
	members, count := r.ledger.Members(), 0
	for _, member := range members {
		if c := r.contacts.Find(member.PeerKey); c != nil && counts(c) {
			count++
		}
	}
	return count >= r.ledger.Genesis().Charter().Quorum.Size(len(members))
}

func (r *Reader) explain() error {
	config, why := r.ledger.CertifiedConfiguration(), "it has no grant that the members accept"
	switch {
	case config.IsEvictedPeer(r.self):
		why = "its replica was evicted"
	case r.isRevoked():
		why = "its grant is revoked"
	case len(config.WithPeerKey(r.self)) > 0:
		why = "it is no longer a member or a spare, and has no grant"
	}
	return fmt.Errorf("%w: the network's readers are listed, and %s", ErrUnlisted, why)
}

func (r *Reader) isRevoked() bool {
	for _, grant := range r.ledger.GrantsOf(r.self) {
		if errors.Is(r.ledger.CheckInForce(grant), ledger.ErrRevoked) {
			return true
		}
	}
	return false
}
