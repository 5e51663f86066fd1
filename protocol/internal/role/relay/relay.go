// Package relay is the role that takes gossip, and tells the driver whether to pass it on.
package relay

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/learner"
	"github.com/rala-project/rala/protocol/internal/role/replica"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// Verdict is what to do with a piece of gossip.
type Verdict byte

// The verdicts, from the mildest.
const (
	Accept Verdict = iota // pass it on
	Ignore                // it is stale, or cannot be judged yet; catch-up will bring it if it matters
	Reject                // no honest peer would have passed it on
)

// Relay is the role's state.
type Relay struct {
	ledger    *ledger.Ledger
	out       *outbox.Outbox
	admission *admission.Admission
	replica   *replica.Replica
	learner   *learner.Learner

	relayedProofs map[signed.ReplicaID]bool // by the accused
}

// New returns the role for a ledger.
func New(l *ledger.Ledger, out *outbox.Outbox, a *admission.Admission, r *replica.Replica, n *learner.Learner) *Relay {
	return &Relay{ledger: l, out: out, admission: a, replica: r, learner: n, relayedProofs: map[signed.ReplicaID]bool{}}
}

// OnGossip takes a message that a peer passed on.
func (r *Relay) OnGossip(from *contact.Contact, in wire.Input) Verdict {
	m := in.Message
	carriesData := slices.ContainsFunc(in.Entries, func(e signed.ValidEntry) bool { return e.Change == nil })
	if carriesData || m.Proposal != nil || m.Reply != nil || m.Survey != nil || m.Page != nil || len(m.Want) > 0 {
		r.out.Blame(from.Key, errors.New("gossip carries a request or data"))
		return Reject
	}
	if r.ledger.IsOverBudget() {
		return Ignore
	}
	r.replica.CheckOwnStatements(in)
	r.admission.Take(from, in, false)
	verdict, isNews := Accept, slices.ContainsFunc(m.Decisions, r.isNews)
	for _, proof := range m.Proofs {
		if !r.ledger.Accuses(proof.Accused) {
			verdict = Ignore
		} else if !r.relayedProofs[proof.Accused] {
			r.relayedProofs[proof.Accused], isNews = true, true
		}
	}
	for _, decision := range m.Decisions {
		first := &decision.Certificate[0]
		from.ShownSize = max(from.ShownSize, first.Size)
		// The next peer blames this one for any part of what it passes on, so the old ones are checked too.
		if isNews {
			switch valid, err := r.learner.OnDecision(from, decision, in.Chains, learner.ViaGossip); {
			case err != nil:
				verdict = Reject
			case !valid:
				verdict = max(verdict, Ignore)
			}
		}
		if c := r.ledger.InMemory(first.Root); c != nil && verdict == Accept {
			c.Relayed = true
		}
	}
	if !isNews {
		return Ignore
	}
	return verdict
}

func (r *Relay) isNews(d signed.Decision) bool {
	first := &d.Certificate[0]
	if c := r.ledger.InMemory(first.Root); c != nil {
		return !c.Relayed
	}
	return !r.ledger.IsOverBudget() && !r.ledger.IsCertified(first)
}
