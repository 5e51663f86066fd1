// Package replica is the role that signs: the paper's replica algorithm. It answers
// each proposal with a statement on the peer's joined value.
//
// It owns the replica key and the proposals that await an answer. It alone uses that key, and
// once the peer has started it alone commits the ledger. An honest replica is never convicted, because of four invariants:
//
//   - It signs nothing but the joined value, which only grows. So its statements form a chain.
//   - It answers a proposal only once all of it, and its base, is joined. So it omits nothing.
//   - The value is synced first, the key then evolves to the value's period, and the statement
//     is signed last. So no crash can make it forget a value that it signed.
//   - Once a guard finds that it may have forgotten what it signed, it never signs again.
//
// Every peer has this role. One that does not sign still answers, so that a client can learn the way forward from it.
package replica

import (
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Replica is the role's state.
type Replica struct {
	ledger   *ledger.Ledger
	contacts *contact.Table
	out      *outbox.Outbox
	witness  *witness.Witness
	now      uint64 // in ticks

	peerKey signed.PeerKey
	key     signed.Signer    // nil if the peer can never be a replica
	id      signed.ReplicaID // zero in that case
	chain   *signed.KeyChain // of the key's period; nil until a statement needs it
	synced  trie.Trie        // as much of the joined value as would outlast a power cut

	requests []request
	open     map[*contact.Contact]int // how many of the requests each contact made

	refusal string                  // why it will never sign again
	unheard map[signed.PeerKey]bool // the members that have yet to say what it signed last
	held    bool                    // by the node, at its start
}

// request is a proposal that is joined whole, and awaits its statement.
type request struct {
	from     *contact.Contact // nil for the peer's own
	proposal *wire.Proposal
	value    trie.Trie
	holds    uint64 // the size of the largest certified value that it names
}

// New starts the role, and runs the guards that need only the disk. The key may be nil.
func New(l *ledger.Ledger, contacts *contact.Table, out *outbox.Outbox, w *witness.Witness, self signed.PeerKey, key signed.Signer) *Replica {
	r := &Replica{ledger: l, contacts: contacts, out: out, witness: w, peerKey: self, key: key, open: map[*contact.Contact]int{}}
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

// IsSigning reports whether the peer would answer a proposal with a statement.
func (r *Replica) IsSigning() bool {
	return r.mayUseKey() && !r.isRecalling() && r.ledger.JoinedConfiguration().IsIncluded(r.id)
}

// OwesAnswer reports whether a proposal of this contact awaits its answer.
func (r *Replica) OwesAnswer(c *contact.Contact) bool { return r.open[c] > 0 }

// OnProposal takes another peer's proposal. It is answered in the first flush in which all of it is joined.
func (r *Replica) OnProposal(from *contact.Contact, proposal *wire.Proposal) {
	r.contacts.Run(from, &contact.Task{Bytes: wire.DiffBytes(proposal.Value), ReadsHistory: true, Attempt: func() (contact.Need, error) {
		return r.accept(from, proposal), nil
	}})
}

func (r *Replica) accept(from *contact.Contact, proposal *wire.Proposal) contact.Need {
	_, _, hasBase := r.ledger.RebuildAnchors(proposal.Base)
	anchored, holds, hasAnchors := r.ledger.RebuildAnchors(proposal.Value.Anchors)
	if !hasBase || !hasAnchors {
		return contact.Need{History: true}
	}
	if missing := r.ledger.Missing(proposal.Value.Keys); len(missing) > 0 {
		return contact.Need{Entries: missing}
	}
	if r.open[from] == r.ledger.Limits().ProposalsPerPeer {
		return contact.Need{}
	}
	if value, ok := r.ledger.Extend(anchored, proposal.Value.Keys); ok {
		r.open[from]++
		r.requests = append(r.requests, request{from, proposal, value, holds})
	}
	return contact.Need{}
}

// OnOwnProposal takes a proposal of this peer's client, whose value is joined already.
func (r *Replica) OnOwnProposal(proposal *wire.Proposal, value trie.Trie) {
	r.requests = append(r.requests, request{proposal: proposal, value: value})
}
