package admission

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Some admissible entries are refused at the door: a peer joins them only in a certificate, or in a member's value.
// They are those whose authority has ended, and those that would have no effect. Only the learnt value closes the door,
// so all peers come to refuse the same ones.

// CheckDoor says why the members refuse an admissible entry that is not certified.
func (a *Admission) CheckDoor(e signed.ValidEntry) error {
	switch {
	case e.Approval != nil && a.ledger.CertifiedConfiguration().IsFormerAdministration(e.Approval.Administration):
		return signed.ErrFormerAdministration
	case e.Grant != nil:
		return a.ledger.CheckTerms(e.Grant)
	case !e.IsData() || !signed.HasGrants(a.ledger.Genesis()):
		return nil
	}
	grant := a.ledger.Grant(signed.AuthorshipOf(e.Header).Grant)
	if err := a.ledger.CheckInForce(grant); err != nil {
		return err
	}
	operations, err := e.Operations()
	if err != nil {
		return err
	}
	return scope.CheckBatch(grant.Scopes, operations)
}

// TakesMotionsFrom reports whether the peer joins what administrators approved on a sender's word alone. One that is no member
// takes only a member's. It may be new, and not know yet that those administrators were replaced, and it may sign its value one day.
func (a *Admission) TakesMotionsFrom(sender signed.PeerKey) bool {
	if a.ledger.Genesis().Version() == 1 || a.ledger.IsMember(a.self) || a.ledger.IsMember(sender) {
		return true
	}
	return len(a.ledger.CertifiedConfiguration().Members()) == 0 // only an addition revives such a network, and no member can bring it
}

// isUrgent reports whether an admissible entry skips the intake. A change may be what restores the quorum, and operations
// wait for a cut. Nobody can make many such entries: each needs the administrators, a proof, or a revocation that lacks it.
func (a *Admission) isUrgent(e signed.ValidEntry) bool {
	switch {
	case e.Change != nil:
		return a.ledger.JoinedConfiguration().IsChangedBy(e.Change)
	case e.Cut != nil:
		return slices.Contains(a.ledger.DueCuts(), *e.Cut)
	}
	return !e.IsData()
}

// doorVerdicts remembers which uncertified joined entries the door refuses.
type doorVerdicts struct {
	sizes            [2]uint64      // of the joined and the learnt value when they were last judged
	authority        [2]signed.Hash // the roots of the learnt changes and rights that they were judged by
	judged, refusing trie.Trie
}

// Refused returns the uncertified entries of the joined value that the members refuse by now. A peer that
// signs nothing leaves them out of its proposals, since one would leave all of those unanswered for ever.
func (a *Admission) Refused() trie.Trie {
	if a.ledger.Genesis().Version() == 1 || a.ledger.Backlog() == 0 {
		return trie.Trie{}
	}
	learnt, v := a.ledger.Learnt(), &a.verdicts
	sizes := [2]uint64{a.ledger.Joined().Size(), learnt.Size()}
	if sizes == v.sizes {
		return v.refusing
	}
	if authority := [2]signed.Hash{signed.ChangesOf(learnt).Root(), signed.RightsOf(learnt).Root()}; authority != v.authority {
		*v = doorVerdicts{authority: authority}
	}
	backlog := a.ledger.Joined().Minus(learnt)
	var refused []trie.Key
	for key := range backlog.Minus(v.judged).All() {
		e, err := a.ledger.ParsedEntry(key)
		if err != nil {
			a.ledger.Fail(err)
		} else if a.CheckDoor(e) != nil {
			refused = append(refused, key)
		}
	}
	v.sizes, v.judged, v.refusing = sizes, backlog, v.refusing.Minus(learnt).Union(trie.Of(refused...))
	return v.refusing
}

// shownTicks is for how long a member's offer shows that it holds a change. One that does repeats itself far sooner.
const shownTicks = 200

// shownChanges is the uncertified changes in a certified member's latest offer that had any.
type shownChanges struct {
	changes trie.Trie
	until   uint64 // in ticks
}

func (a *Admission) noteChangesOf(sender signed.PeerKey, o *Offer) {
	count := 0
	for count < len(o.Keys) && o.Keys[count].Kind() == signed.KindChange {
		count++
	}
	if count == 0 {
		return
	}
	if certified := a.ledger.CertifiedConfiguration(); slices.ContainsFunc(certified.WithPeerKey(sender), certified.IsMember) {
		a.shown = shownChanges{trie.Of(o.Keys[:count]...), a.now + shownTicks}
	}
}

// HopelessChanges returns the refused changes that no member seems to have taken before it heard of the succession.
func (a *Admission) HopelessChanges() trie.Trie {
	refused := signed.ChangesOf(a.Refused())
	if a.now < a.shown.until {
		return refused.Minus(a.shown.changes)
	}
	return refused
}
