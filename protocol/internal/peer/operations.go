package peer

import (
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// Write starts to write a batch, which takes effect whole or not at all. An
// empty batch is an audited read: a stale answer to it is a fork, and has a proof.
func (p *Peer) Write(operations [][]byte) (client.Ticket, error) {
	return p.client.Write(operations, false)
}

// Overwrite is [Peer.Write] in an entry that is higher than that of every write
// done before this call, as a put needs. At rest that costs a read first.
func (p *Peer) Overwrite(operations [][]byte) (client.Ticket, error) {
	return p.client.Write(operations, true)
}

// Read starts a read. When it is done, the learnt value has every write that was done before this call.
func (p *Peer) Read() (client.Ticket, error) { return p.client.Read() }

// Submit starts to propose an entry that was signed elsewhere, such as the administrators' change.
func (p *Peer) Submit(entry signed.Entry) (client.Ticket, error) { return p.client.Submit(entry) }

// Cancel gives up on an operation. A write that is in an entry by now may still take effect.
func (p *Peer) Cancel(ticket client.Ticket) { p.client.Cancel(ticket) }

// Accept stores a grant if the peer needs one and this is its own, and reports whether the peer may write now.
func (p *Peer) Accept(grant signed.Grant) bool { return p.client.AcceptGrant(grant) }

// Publish keeps and spreads a proof from outside, and reports whether it is the first against the accused.
func (p *Peer) Publish(proof wire.Verified) (isNew bool, err error) {
	return p.witness.Publish(wire.ProofOf(proof))
}

// Seal signs a note of one-shot agreement as a replica, under the same guards as a statement.
func (p *Peer) Seal(instance signed.Hash, n signed.Note) (signed.Note, bool) {
	return p.replica.SealNote(instance, n)
}

// Possess answers a challenge, or returns nil if the peer's replica key will never sign.
func (p *Peer) Possess(challenge signed.Salt) *signed.Possession {
	return p.replica.ProvePossession(challenge)
}
