// Package relay is the role that takes gossip, and tells the driver whether to pass it on.
//
// It owns the memory of what it has passed on lately. It changes the ledger only through the
// admission and learner roles. Gossip comes from a peer that did not write it, so there are three invariants:
//
//   - A sender is blamed only for what the bytes alone show. Any other fault may be one that
//     an honest sender, with another state or of another release, could not see.
//   - A message is passed on only if every part of it has been taken in, or found valid.
//     So the next peer has no cause to blame this one.
//   - A message is passed on only if it has a decision or a proof that this peer has not passed on before.
package relay

import (
	"errors"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/learner"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Verdict is what to do with a piece of gossip.
type Verdict byte

// The verdicts, from the mildest.
const (
	Accept Verdict = iota // pass it on
	Ignore                // it is stale, or cannot be vouched for; catch-up will bring what matters in it
	Reject                // no honest peer would have passed it on
)

// Relay is the role's state.
type Relay struct {
	ledger    *ledger.Ledger
	out       *outbox.Outbox
	admission *admission.Admission
	learner   *learner.Learner

	relayedProofs map[signed.ReplicaID]bool // by the accused
	relayed       map[trie.Key]bool         // the positions of the recent decisions
}

// New returns the role for a ledger.
func New(l *ledger.Ledger, out *outbox.Outbox, a *admission.Admission, n *learner.Learner) *Relay {
	return &Relay{ledger: l, out: out, admission: a, learner: n, relayedProofs: map[signed.ReplicaID]bool{}, relayed: map[trie.Key]bool{}}
}

// OnGossip takes a message that a peer passed on.
func (r *Relay) OnGossip(from *contact.Contact, in wire.Input) Verdict {
	if err := checkBytes(in); err != nil {
		r.out.Blame(from.Key, err)
		return Reject
	}
	if r.ledger.IsOverBudget() {
		return Ignore
	}
	m := in.Message
	r.admission.BeginMessage(from, in, contact.ViaGossip)
	defer r.admission.EndMessage(from, false)
	hasNews := slices.ContainsFunc(m.Decisions, r.isNewDecision) || slices.ContainsFunc(m.Proofs, r.isNewProof)
	allValid := true
	for _, decision := range m.Decisions {
		first := &decision.Certificate[0]
		from.ShownSize = max(from.ShownSize, first.Size)
		// Beside news an old decision is checked again, since its copy in this message may be false.
		if hasNews {
			valid := r.learner.OnDecision(from, decision, in.Chains, contact.ViaGossip)
			allValid = allValid && valid
		}
	}
	if !hasNews || !allValid || !r.hasTakenIn(in) {
		return Ignore
	}
	r.markRelayed(m)
	return Accept
}

// checkBytes finds the faults that every peer sees, whatever it holds.
func checkBytes(in wire.Input) error {
	m := in.Message
	if m.Proposal != nil || m.Reply != nil || m.Survey != nil || m.Page != nil || len(m.Want) > 0 {
		return errors.New("gossip carries a request")
	}
	if slices.ContainsFunc(in.Entries, func(e signed.ValidEntry) bool { return e.Change == nil }) {
		return errors.New("gossip carries data")
	}
	for _, d := range m.Decisions {
		if len(d.Value.Anchors) > 0 {
			continue
		}
		if err := signed.CheckValue(&d.Certificate[0], trie.Of(d.Value.Keys...)); err != nil {
			return err
		}
	}
	return nil
}

// hasTakenIn reports whether the peer has joined all of a message's entries, and holds a proof against all that it accuses.
func (r *Relay) hasTakenIn(in wire.Input) bool {
	return len(in.Forged) == 0 &&
		!slices.ContainsFunc(in.Entries, func(e signed.ValidEntry) bool { return r.ledger.Change(e.Key) == nil }) &&
		!slices.ContainsFunc(in.Message.Proofs, func(p *signed.Proof) bool { return !r.ledger.Accuses(p.Accused) })
}

func (r *Relay) isNewProof(p *signed.Proof) bool {
	return r.ledger.Accuses(p.Accused) && !r.relayedProofs[p.Accused]
}

// isNewDecision also holds for one that the peer has learnt lately in another way, since others may depend on its relaying.
func (r *Relay) isNewDecision(d signed.Decision) bool {
	position := ledger.Position(&d.Certificate[0])
	return !r.relayed[position] && !r.ledger.IsOverBudget() && !r.isOld(position)
}

// isOld reports whether a decision was learnt, and so many larger ones too that it is no news to anyone.
func (r *Relay) isOld(position trie.Key) bool {
	positions := r.ledger.Positions()
	return positions.Has(position) && positions.Size()-positions.Rank(position) > r.ledger.Limits().Span
}

func (r *Relay) markRelayed(m *wire.Message) {
	for _, proof := range m.Proofs {
		r.relayedProofs[proof.Accused] = true
	}
	for _, d := range m.Decisions {
		if position := ledger.Position(&d.Certificate[0]); !r.isOld(position) {
			r.relayed[position] = true
		}
	}
	// Forgetting a recent decision would make it news again, so only the old ones go.
	span := r.ledger.Limits().Span
	if uint64(len(r.relayed)) > 2*span {
		maps.DeleteFunc(r.relayed, func(position trie.Key, _ bool) bool { return r.isOld(position) })
	}
	// What is left then is valid and never gets its entries. Only a quorum can make such decisions.
	if uint64(len(r.relayed)) > 2*span {
		clear(r.relayed)
	}
}
