// Package replica is the role that signs: the paper's replica algorithm. It answers
// each proposal with a statement on the peer's joined value, and under contention announces that to the other members.
//
// It owns the replica key and the proposals that await an answer. It alone uses that key, and
// once the peer has started it alone commits the ledger. An honest replica is never convicted, because of four invariants:
//
//   - It signs only values that the joined value has had, and that only grows. So its statements form a chain.
//   - It answers a proposal only once all of it, and its base, is joined. So it omits nothing.
//   - The value is synced first, the key then evolves to the value's period, and the statement
//     is signed last. So no crash can make it forget a value that it signed.
//   - Once a guard finds that it may have forgotten what it signed, it never signs again.
//
// Every peer has this role. One that does not sign still answers, so that a client can learn the way forward from it.
package replica

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Replica is the role's state.
type Replica struct {
	ledger    *ledger.Ledger
	contacts  *contact.Table
	out       *outbox.Outbox
	witness   *witness.Witness
	admission *admission.Admission
	now       uint64 // in ticks

	peerKey signed.PeerKey
	key     signed.Signer    // nil if the peer can never be a replica
	id      signed.ReplicaID // zero in that case
	chain   *signed.KeyChain // of the key's period; nil until a statement needs it
	synced  trie.Trie        // as much of the joined value as would outlast a power cut

	requests []request
	open     map[*contact.Contact]int // how many of the requests each contact made

	announced    snapshot    // the last value that was
	beforeIntake *snapshot   // a value that the next flush must announce first, or nil
	mustAnnounce bool        // the next flush must announce the joined value
	lastFlushed  signed.Hash // the root of the joined value at the last flush
	followUps    []followUp

	refusal string                  // why it will never sign again
	unheard map[signed.PeerKey]bool // the members that have yet to say what it signed last
	held    bool                    // by the node, at its start
}

// request is a proposal that awaits its answer.
type request struct {
	from     *contact.Contact // nil for the peer's own
	proposal *wire.Proposal
	value    trie.Trie
	isJoined bool   // all of it, so it may be answered with a statement
	holds    uint64 // the size of the largest certified value that it names
}

// Parts is what a replica works with.
type Parts struct {
	Ledger    *ledger.Ledger
	Contacts  *contact.Table
	Out       *outbox.Outbox
	Witness   *witness.Witness
	Admission *admission.Admission
}

// New starts the role, and runs the guards that need only the disk. The key may be nil.
func New(p Parts, self signed.PeerKey, key signed.Signer) *Replica {
	r := &Replica{
		ledger: p.Ledger, contacts: p.Contacts, out: p.Out, witness: p.Witness, admission: p.Admission,
		peerKey: self, key: key, open: map[*contact.Contact]int{},
	}
	if key != nil {
		r.id = r.card().ID()
		r.claimDatabaseOrRefuse()
		r.startRecall()
	}
	return r
}

func (r *Replica) card() signed.Card {
	return signed.Card{ReplicaKey: r.key.Public(), PeerKey: r.peerKey}
}

// Tick tells the role that time has passed.
func (r *Replica) Tick() { r.now++ }

// ID returns the replica's ID, which is zero if the peer has no replica key.
func (r *Replica) ID() signed.ReplicaID { return r.id }

func (r *Replica) hasKey() bool { return r.key != nil && !r.key.Destroyed() }

// mayUseKey reports whether there is a key, and no guard has stopped it.
func (r *Replica) mayUseKey() bool { return r.hasKey() && r.refusal == "" }

// IsMember reports whether the peer signs, or will once it has recalled what it signed last. A member that never will acts as any client does.
func (r *Replica) IsMember() bool {
	return r.mayUseKey() && r.ledger.JoinedConfiguration().IsIncluded(r.id)
}

// IsSigning reports whether the peer would answer a proposal with a statement.
func (r *Replica) IsSigning() bool { return r.IsMember() && !r.isRecalling() }

// OwesAnswer reports whether a proposal of this contact awaits its answer.
func (r *Replica) OwesAnswer(c *contact.Contact) bool { return r.open[c] > 0 }

// OnProposal takes another peer's proposal. A member answers in the first flush in which all of it is joined.
func (r *Replica) OnProposal(from *contact.Contact, proposal *wire.Proposal) {
	offer := &admission.Offer{Keys: proposal.Value.Keys}
	r.contacts.Run(from, &contact.Task{Bytes: wire.DiffBytes(proposal.Value), ReadsHistory: true, Attempt: func() (contact.Need, error) {
		return r.accept(from, proposal, offer), nil
	}})
}

func (r *Replica) accept(from *contact.Contact, proposal *wire.Proposal, offer *admission.Offer) contact.Need {
	_, _, hasBase := r.ledger.RebuildAnchors(proposal.Base)
	anchored, holds, hasAnchors := r.ledger.RebuildAnchors(proposal.Value.Anchors)
	if !hasBase || !hasAnchors {
		return contact.Need{History: true}
	}
	value, ok := r.ledger.Extend(anchored, proposal.Value.Keys)
	if !ok {
		return contact.Need{}
	}
	isMember := r.IsMember()
	switch {
	case isMember && r.ledger.IsMember(from.Key):
		offer.Root = value.Root()
		if need, isWhole := r.admission.JoinOffer(from, offer); !isWhole {
			return need
		}
	case isMember:
		// They wait for an intake, so ask for no more at a time than the sender's share holds.
		if missing := r.ledger.Missing(proposal.Value.Keys); len(missing) > 0 {
			return contact.Need{Entries: slices.Clone(missing[:min(len(missing), r.ledger.Limits().HeldShare)])}
		}
	case r.mayUseKey():
		// One of its changes may make this peer a member. There are few, so they need no intake.
		newChanges := signed.ChangesOf(value).Minus(signed.ChangesOf(r.ledger.Joined()))
		if newChanges.Size() > 0 && !r.admission.TakesMotionsFrom(from.Key) {
			return contact.Need{Entries: newChanges.Keys()} // a stranger's word does not get a change past the door
		}
		if missing := r.admission.JoinVouched(newChanges.Keys()); len(missing) > 0 {
			return contact.Need{Entries: missing, Vouched: true}
		}
	}
	q := request{from: from, proposal: proposal, value: value, isJoined: isMember, holds: holds}
	if isMember && wire.AsksForCertificateOnly(proposal) {
		r.oweCertificate(q)
	} else if r.open[from] < r.ledger.Limits().ProposalsPerPeer {
		r.open[from]++
		r.requests = append(r.requests, q)
	}
	return contact.Need{}
}

// OnOwnProposal takes a proposal of this peer's client, whose value is joined already.
func (r *Replica) OnOwnProposal(proposal *wire.Proposal, value trie.Trie) {
	r.requests = append(r.requests, request{proposal: proposal, value: value, isJoined: true})
}
