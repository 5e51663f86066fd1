package peer

import (
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// CheckOwnInput says why the peer's grants allow no input to a one-shot instance of this name.
func (Driver) CheckOwnInput(p *Peer, name string) error {
	return p.client.CheckWrite([][]byte{scope.ProposalTo(name)})
}

// InputRights reports whether a certified grant of a client covers an instance's name, and whether such a grant is in force.
// The first answer stays true, and comes true at every peer.
func (Driver) InputRights(p *Peer, client signed.PeerKey, name string) (ever, inForce bool) {
	for _, grant := range p.ledger.GrantsOf(client) {
		if p.ledger.IsGrantCertified(grant) && scope.Allows(grant.Scopes, scope.ProposalTo(name)) {
			ever, inForce = true, inForce || p.ledger.CheckInForce(grant) == nil
		}
	}
	return ever, inForce
}

// Accuses reports whether the peer holds a proof against a replica.
func (Driver) Accuses(p *Peer, replica signed.ReplicaID) bool { return p.ledger.Accuses(replica) }
