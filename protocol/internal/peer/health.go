package peer

import (
	"github.com/rala-project/rala/protocol/internal/role/prober"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Probe keeps the verdicts of [Driver.Observed] fresh. Call it at each tick.
func (Driver) Probe(p *Peer) { p.prober.Tick() }

// Observed says whether a connected member has been seen to sign.
func (Driver) Observed(p *Peer, member signed.PeerKey) prober.Verdict {
	return p.prober.Verdict(member)
}

// IsQuorum reports whether these replicas could certify all that the peer has joined, pending changes included.
func (Driver) IsQuorum(p *Peer, replicas []signed.ReplicaID) bool {
	signers := signed.Signers{}
	for _, id := range replicas {
		signers[id] = true
	}
	base, known := p.ledger.Union(p.ledger.Base())
	return known && p.ledger.IsQuorum(base, p.ledger.Joined(), signers)
}

// MarksLeft returns how many more members and spares the administrators can add or remove.
func (Driver) MarksLeft(p *Peer) int { return p.ledger.JoinedConfiguration().MarksLeft() }

// HoldSigning makes the replica wait, as it does for the members at its start, until it is called with false.
func (Driver) HoldSigning(p *Peer, held bool) { p.replica.Hold(held) }

// Possess answers a challenge with a replica key, whether or not a guard has stopped it. The answer is no statement, and can convict nobody.
func (Driver) Possess(g *signed.Genesis, holder signed.PeerKey, key signed.Signer, challenge signed.Salt) *signed.Possession {
	return signed.Possess(g, holder, key, challenge)
}
