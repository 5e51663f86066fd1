// Package healer is the role that mends the network without an administrator. It proposes to evict
// the accused members and to promote spares, revokes the grants of the evicted, proposes
// the cuts that revocations await, and finishes the writes of clients that went away.
//
// It owns one earlier joined value, to tell which entries have lingered. It only reads the ledger,
// and acts through the client. It keeps two invariants:
//
//   - Every peer heals, and against one configuration all make the very same changes. So racing
//     peers evict and promote once, and no peer has to be online for it.
//   - Every joined entry ends up certified, if a quorum can be reached. Its author may have
//     reported success, and died before it could spread the certificate.
package healer

import (
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// lingerTicks is how long an entry may stay uncertified before a peer that holds it stops waiting for its author.
const lingerTicks = 20

// Healer is the role's state.
type Healer struct {
	ledger *ledger.Ledger
	out    *outbox.Outbox
	client *client.Client
	self   signed.PeerKey
	now    uint64 // in ticks

	joinedEarlier trie.Trie // the joined value at the last multiple of lingerTicks
}

// New returns the role for the peer that has this key.
func New(l *ledger.Ledger, out *outbox.Outbox, c *client.Client, self signed.PeerKey) *Healer {
	return &Healer{ledger: l, out: out, client: c, self: self}
}

// Heal proposes the entries that are due, and are not yet pending.
func (h *Healer) Heal() {
	h.repairMembers()
	g := h.ledger.Genesis()
	if signed.HasGrants(g) && h.ledger.AccusesAnyone() {
		for _, revocation := range h.ledger.EvictionRevocations() {
			if !h.ledger.HoldsRevocation(revocation) {
				h.introduce(signed.NewRevocationEntry(g, revocation))
			}
		}
	}
	for _, cut := range h.ledger.DueCuts() {
		h.introduce(signed.NewCutEntry(g, cut))
	}
}

func (h *Healer) repairMembers() {
	if !h.ledger.AccusesAnyone() || !h.ledger.IsParentWhole() {
		return
	}
	certified := h.ledger.CertifiedConfiguration()
	for _, accused := range h.ledger.Accused() {
		if certified.IsMember(accused) && !h.ledger.JoinedConfiguration().IsExcluded(accused) {
			h.propose(signed.Evicted, accused)
		}
	}
	pending := h.ledger.JoinedConfiguration()
	if spare, ok := certified.NextSpare(); ok && pending.HasVacancy() && pending.IsUnusedSpare(spare) {
		h.propose(signed.Promoted, spare)
	}
}

func (h *Healer) propose(kind signed.MarkKind, replica signed.ReplicaID) {
	h.introduce(h.ledger.Genesis().NewRepair(h.ledger.Parent(), kind, replica))
}

func (h *Healer) introduce(entry signed.Entry) {
	if _, err := h.client.Introduce(entry); err != nil {
		h.out.Blame(h.self, err)
	}
}

// Tick tells the role that time has passed.
func (h *Healer) Tick() {
	h.now++
	if h.now%lingerTicks == 0 {
		h.adoptLingering()
	}
}

// adoptLingering has the client propose the entries that were joined a while ago, and are still not certified.
func (h *Healer) adoptLingering() {
	if !h.client.AwaitsCertificate() && !h.ledger.Learnt().Covers(h.joinedEarlier) {
		h.client.Pursue(h.joinedEarlier)
	}
	h.joinedEarlier = h.ledger.Joined().Minus(h.client.Refused())
}
