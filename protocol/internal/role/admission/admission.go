// Package admission is the role that decides which entries the peer joins. Every entry,
// the peer's own too, enters the joined value here.
//
// It owns the count of each author's uncertified entries. It may join entries in the ledger,
// and hands the proofs that come with them to the witness. It keeps three invariants:
//
//   - Only valid entries are joined, so the replica can never be convicted of forgery.
//   - A change is joined only after the certificates of its parent, and an eviction only
//     after its proof. A change whose parent was invented or lost would block every later
//     certificate.
//   - The uncertified entries that strangers bring are bounded, in all and for each author.
//     What is certified, or comes from a trusted peer, is always joined, since only that
//     lets a full backlog drain.
//
// Joining an entry is safe at any time: the value only grows, and is stored before it is signed.
package admission

import (
	"errors"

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

	backlogs map[signed.PeerKey][]trie.Key // by author, the entries taken from strangers, oldest first
}

// New returns the role for a ledger.
func New(l *ledger.Ledger, contacts *contact.Table, w *witness.Witness) *Admission {
	return &Admission{ledger: l, contacts: contacts, witness: w, backlogs: map[signed.PeerKey][]trie.Key{}}
}

// Refused is the entries of a message for which the backlog had no room.
type Refused map[trie.Key]signed.ValidEntry

// Take admits the proofs and the entries of a message. Those that rest on something that the peer lacks wait for it.
func (a *Admission) Take(from *contact.Contact, in wire.Input, via contact.Via) (refused Refused) {
	from.AddForged(in.Forged)
	for _, proof := range in.Message.Proofs {
		a.contacts.Run(from, &contact.Task{Bytes: wire.ProofBytes, Attempt: func() (contact.Need, error) {
			return contact.Need{History: errors.Is(a.witness.Keep(proof), witness.ErrNeverNamed)}, nil
		}})
	}
	for _, entry := range in.Entries {
		if a.ledger.IsOverBudget() {
			break
		}
		if a.claimRoom(from, entry) {
			a.contacts.Run(from, &contact.Task{Bytes: len(entry.Header), Via: via, Attempt: func() (contact.Need, error) {
				return a.join(entry)
			}})
			continue
		}
		if refused == nil {
			refused = Refused{}
		}
		refused[entry.Key] = entry
	}
	return refused
}

// TakeCertified follows each decision of a message. If its certificate is valid and now waits
// for entries that [Admission.Take] refused, they are certified, and so are joined after all.
func (a *Admission) TakeCertified(from *contact.Contact, refused Refused) {
	need := from.NewestNeed()
	if len(refused) == 0 || need.Certified.Size() == 0 {
		return
	}
	for _, key := range need.Entries {
		if entry, ok := refused[key]; ok && !a.ledger.Joined().Has(key) {
			a.ledger.Join(entry)
		}
	}
	a.contacts.RetryNewest(from)
}

// JoinOwn joins an entry that a caller of this peer gave, and that no verifier has seen.
func (a *Admission) JoinOwn(e signed.Entry) (trie.Key, error) {
	valid, err := signed.CheckEntry(a.ledger.Genesis(), e)
	if err != nil {
		return trie.Key{}, err
	}
	need, err := a.join(valid)
	if !need.IsEmpty() {
		err = errors.New("this peer has not learnt the change's parent")
	}
	return valid.Key, err
}

// Write signs a batch of the peer's own callers, and joins it.
func (a *Admission) Write(author signed.Author, salt signed.Salt, operations [][]byte) trie.Key {
	entry := a.ledger.Genesis().NewEntry(author, a.ledger.LargestSize(), salt, operations)
	key, _ := entry.Key()
	a.ledger.Join(signed.ValidEntry{Entry: entry, Key: key})
	return key
}

func (a *Admission) join(e signed.ValidEntry) (contact.Need, error) {
	if a.ledger.Joined().Has(e.Key) {
		return contact.Need{}, nil
	}
	if e.Change != nil {
		if need, err := a.checkChange(e.Change); err != nil || !need.IsEmpty() {
			return need, err
		}
	}
	a.ledger.Join(e)
	return contact.Need{}, nil
}

func (a *Admission) checkChange(change *signed.Change) (contact.Need, error) {
	parent, known := change.ParentChanges(a.ledger.CertifiedChanges)
	if !known {
		return contact.Need{History: true}, nil
	}
	// Otherwise anyone could mint variants of an eviction, by padding its parent.
	if !a.ledger.IsMinimalParent(change.Parent) {
		return contact.Need{}, errors.New("a change's parent names one configuration within another")
	}
	if err := a.ledger.Configuration(parent).CheckChild(change); err != nil {
		return contact.Need{}, err
	}
	if evicted, ok := change.Evicts(); ok && !a.ledger.Accuses(evicted) {
		return contact.Need{History: true}, nil
	}
	return contact.Need{}, nil
}
