// Package admission is the role that decides which entries the peer joins, and when. Every
// entry, the peer's own too, enters the joined value here.
//
// A certificate needs a quorum to stand still on one value, so a member must not join entries as
// fast as anyone writes them. It holds them, and joins one bounded batch at a time: its intake.
//
// The role owns the held entries, the open intake, and the count of what each member has
// brought. It may join entries in the ledger, and hands the proofs that come with them to the
// witness. It keeps five invariants:
//
//   - Only valid entries are joined, so the replica can never be convicted of forgery.
//   - A change is joined only after the certificates of its parent, and an eviction only after its
//     proof. A change whose parent was invented or lost would block every later certificate.
//     Likewise data is joined only after its grant, and a cut after the certificates that it rests on.
//   - Another peer's data is joined in three ways only: in a valid certificate, in a value that a
//     member has signed or proposed, or in this member's intake.
//   - The next intake is taken only once a certificate contains the last. So the rounds to a
//     certificate are bounded by the number of members, whatever writers do.
//   - Between two certificates, a member that brings more than an honest one could must wait.
//
// Safety does not depend on when an entry is joined: the value only grows, and is stored before it is signed.
package admission

import (
	"errors"
	"maps"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Admission is the role's state.
type Admission struct {
	ledger   *ledger.Ledger
	contacts *contact.Table
	witness  *witness.Witness
	self     signed.PeerKey
	now      uint64 // in ticks

	arrived []signed.ValidEntry // the entries of the message at hand, in its order
	byKey   map[trie.Key]int    // their indexes
	held    pool
	intakes []trie.Trie // those that no certificate contains yet
	unsent  []trie.Key  // joined here first, and not yet sent to the members
	crowd   crowd

	allowances map[signed.PeerKey]*allowance // of the members
	shown      shownChanges
	verdicts   doorVerdicts
}

// New returns the role for the peer that has this key.
func New(l *ledger.Ledger, contacts *contact.Table, w *witness.Witness, self signed.PeerKey) *Admission {
	return &Admission{
		ledger: l, contacts: contacts, witness: w, self: self,
		held: newPool(l.Limits(), self), crowd: crowd{lastSent: map[signed.PeerKey]uint64{}}, allowances: map[signed.PeerKey]*allowance{},
	}
}

// Tick tells the role that time has passed.
func (a *Admission) Tick() {
	a.now++
	a.crowd.tick(a.now)
	maps.DeleteFunc(a.allowances, func(peer signed.PeerKey, _ *allowance) bool { return !a.ledger.IsMember(peer) })
}

// BeginMessage takes in the parts of a message that never wait for an intake: its proofs, the urgent
// entries, and those that this peer asked for. The other entries stay at hand until [Admission.EndMessage].
func (a *Admission) BeginMessage(from *contact.Contact, in wire.Input, via contact.Via) {
	from.AddForged(in.Forged)
	for _, proof := range in.Message.Proofs {
		a.contacts.Run(from, &contact.Task{Bytes: wire.ProofBytes, Attempt: func() (contact.Need, error) {
			return contact.Need{History: errors.Is(a.witness.Keep(proof), witness.ErrNeverNamed)}, nil
		}})
	}
	a.arrived, a.byKey = in.Entries, make(map[trie.Key]int, len(in.Entries))
	for i, e := range in.Entries {
		a.byKey[e.Key] = i
		if !e.IsData() {
			a.takeSoon(from, e, via)
		}
	}
	for _, e := range in.Entries {
		if e.IsData() && a.contacts.IsAwaited(e.Key) {
			a.takeSoon(from, e, via)
		}
	}
}

// takeSoon joins an entry as soon as it is admissible, if it was asked for or is urgent.
func (a *Admission) takeSoon(from *contact.Contact, e signed.ValidEntry, via contact.Via) {
	if a.ledger.IsOverBudget() {
		return
	}
	a.contacts.Run(from, &contact.Task{Bytes: bytesOf(e), Via: via, Attempt: func() (contact.Need, error) {
		need, err := a.checkAdmissible(e)
		if err != nil || !need.IsEmpty() {
			return need, err
		}
		if a.contacts.IsAwaited(e.Key) || a.isUrgent(e) && a.CheckDoor(e) == nil && (e.Approval == nil || a.TakesMotionsFrom(from.Key)) {
			a.join(e)
		}
		return contact.Need{}, nil
	}})
}

// EndMessage deals with the entries at hand that nothing has vouched for. With keep they are held for an intake, as far
// as their shares allow. Without it they are dropped. It reports whether it held any, and which it had no room for.
func (a *Admission) EndMessage(from *contact.Contact, keep bool) (heldSome bool, refusal wire.Refusal) {
	arrived := a.arrived
	a.arrived, a.byKey = nil, nil
	for _, e := range arrived {
		if !keep || a.ledger.IsOverBudget() {
			break
		}
		if a.IsHeld(e.Key) || a.ledger.Joined().Has(e.Key) || !a.isAdmissible(e) || a.CheckDoor(e) != nil {
			continue
		}
		if full := a.held.add(from.Key, e); full == wire.NoShare {
			heldSome = true
			a.noteHeld(from.Key)
		} else if len(refusal.Keys) < wire.MaxRefused {
			refusal.Keys, refusal.Full = append(refusal.Keys, e.Key), full
		}
	}
	return heldSome, refusal
}

// IsHeld reports whether an entry waits for an intake.
func (a *Admission) IsHeld(key trie.Key) bool { return a.held.has(key) }

// JoinVouched joins entries for which a certificate or a member vouches, if they are at hand or held. It returns the others.
func (a *Admission) JoinVouched(keys []trie.Key) (missing []trie.Key) {
	for _, isData := range []bool{false, true} { // grants go before the data that names them
		for _, key := range keys {
			if (key.Kind() == signed.KindData) == isData && !a.joinIfAtHand(key) {
				missing = append(missing, key)
			}
		}
	}
	return missing
}

func (a *Admission) joinIfAtHand(key trie.Key) (joined bool) {
	e, found := a.held.get(key)
	if i, atHand := a.byKey[key]; atHand {
		e, found = a.arrived[i], true
	}
	if !found || !a.isAdmissible(e) {
		return false
	}
	a.join(e)
	return true
}

func (a *Admission) join(e signed.ValidEntry) {
	a.held.remove(e.Key)
	if !a.ledger.Joined().Has(e.Key) {
		a.ledger.Join(e)
	}
}
