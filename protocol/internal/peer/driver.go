package peer

import (
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Driver has what the node needs of the core beyond release 1's names. None of it is promised
// to users, so it grows here, and [Peer] does not. A method that takes a peer must run on the peer's goroutine.
type Driver struct{}

// StopSigning makes the peer an observer for good. The next flush stores the reason, which its status then shows.
func (Driver) StopSigning(p *Peer, reason string) { p.replica.Refuse(reason) }

// Evicted lists the replicas that the certified configuration excludes on a proof, and not merely by the administrators' choice.
func (Driver) Evicted(p *Peer) []signed.ReplicaID { return p.ledger.CertifiedConfiguration().Evicted() }

// Flooding lists the members that have lately brought far more entries than an honest one could.
func (Driver) Flooding(p *Peer) []signed.ReplicaID { return p.admission.Flooding() }

// Held counts the entries that wait for the peer's intake.
func (Driver) Held(p *Peer) int { return p.admission.Held() }

// SetFlooding lifts the limits of the peer's intake, or sets them back. It is for a devnet's member that is told to flood.
func (Driver) SetFlooding(p *Peer, flooding bool) {
	caps := limits.Default()
	caps.Span = p.ledger.Limits().Span
	if flooding {
		caps.LiftIntake()
	}
	*p.ledger.Limits() = caps
}

// CheckStore reads all that a peer has stored, apart from its objects, and verifies every hash and signature.
// It needs no peer, and writes nothing. The disk must not change meanwhile, so pass a snapshot of one that is in use.
func (Driver) CheckStore(g *signed.Genesis, disk ledger.Reader) error { return ledger.Check(g, disk) }
