package admission

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// ErrOwnShareFull means that the peer's own callers have submitted more entries than it may keep uncertified.
var ErrOwnShareFull = errors.New("the share of this node's own callers is full")

// ErrUnknownGrant refuses a submitted entry under a grant that the peer does not hold.
var ErrUnknownGrant = errors.New("its writer has no grant that this peer knows")

// Held counts the entries that wait for an intake.
func (a *Admission) Held() int { return len(a.held.entries) }

// MayTakeIntake reports whether certificates contain the earlier intakes.
func (a *Admission) MayTakeIntake() bool {
	open := 0
	for _, intake := range a.intakes {
		if !a.isCertified(intake) {
			open++
		}
	}
	return open < a.ledger.Limits().OpenIntakes
}

func (a *Admission) isCertified(entries trie.Trie) bool { return a.ledger.Covering(entries) != nil }

// TakeIntake joins the entry of the peer's own callers, which may be nil, and a fair batch of the held entries.
func (a *Admission) TakeIntake(own *signed.ValidEntry) {
	a.unsent = slices.DeleteFunc(a.unsent, a.ledger.Learnt().Has)
	var keys []trie.Key
	if own != nil {
		a.JoinOwn(*own)
		keys = append(keys, own.Key)
	}
	for _, e := range a.held.takeFairBatch() {
		if a.CheckDoor(e) != nil { // it has closed since the entry was held
			continue
		}
		a.join(e)
		keys = append(keys, e.Key)
		// The other members most likely hold a large entry too, since a client proposes to all of them.
		if len(e.Body) <= wire.MaxRepeatedBytes {
			a.unsent = append(a.unsent, e.Key)
		}
	}
	a.intakes = append(slices.DeleteFunc(a.intakes, a.isCertified), trie.Of(keys...))
}

// JoinOwn joins an admissible entry of this peer's at once. For a member that is right only in an intake, or for what is no data.
func (a *Admission) JoinOwn(e signed.ValidEntry) {
	a.join(e)
	a.unsent = append(a.unsent, e.Key)
}

// Submit admits an entry that a caller of this peer gave, and that no verifier has seen. A member holds data for its intake.
func (a *Admission) Submit(entry signed.Entry, isMember bool) (trie.Key, error) {
	e, err := signed.CheckEntry(a.ledger.Genesis(), entry)
	if err != nil {
		return trie.Key{}, err
	}
	switch err := a.checkSubmitted(e); {
	case err != nil:
		return e.Key, err
	case a.ledger.Joined().Has(e.Key) || a.held.hasOwn(e.Key):
	case !e.IsData():
		a.JoinOwn(e)
	case isMember:
		a.held.remove(e.Key) // another sender's place for it may be taken away
		if full := a.held.add(a.self, e); full != wire.NoShare {
			return e.Key, ErrOwnShareFull
		}
	case a.ledger.Backlog()-a.Refused().Size() >= uint64(a.ledger.Limits().HeldEntries):
		return e.Key, ErrOwnShareFull
	default:
		a.JoinOwn(e)
	}
	return e.Key, nil
}

func (a *Admission) checkSubmitted(e signed.ValidEntry) error {
	switch need, err := a.checkAdmissible(e); {
	case err != nil:
		return err
	case need.IsEmpty() && a.ledger.Learnt().Has(e.Key):
		return nil
	case need.IsEmpty():
		return a.CheckDoor(e)
	case e.IsData():
		return ErrUnknownGrant
	case e.Change != nil:
		return errors.New("this peer has not learnt the change's parent")
	case e.Approval != nil:
		return signed.ErrUnknownAdministration
	}
	return errors.New("this peer has not learnt the eviction or the certificates that it rests on")
}

// CheckEverAdmissible says why a checked entry can never be joined, whatever history the peer learns.
func (a *Admission) CheckEverAdmissible(e signed.ValidEntry) error {
	_, err := a.checkAdmissible(e)
	return err
}

// Resign is for a peer that is no member any more. It joins what its own callers submitted, and drops what others handed it.
func (a *Admission) Resign() {
	for _, e := range a.held.from(a.self) {
		a.JoinOwn(e)
	}
	a.held = newPool(a.ledger.Limits(), a.self)
}

// TakeUnsent returns the uncertified entries that the members have yet to get from this peer, and takes them to be sent.
func (a *Admission) TakeUnsent() []trie.Key {
	unsent := slices.DeleteFunc(a.unsent, a.ledger.Learnt().Has)
	a.unsent = nil
	return unsent
}
