package replica

import (
	"github.com/rala-project/rala/protocol/internal/signed"
)

// The replica key signs two things beside statements, and the same guards apply to them.

// SealNote signs a note of one-shot agreement. It fails if the replica may not sign.
func (r *Replica) SealNote(instance signed.Hash, n signed.Note) (signed.Note, bool) {
	if !r.mayUseKey() || r.isRecalling() || r.ledger.Err() != nil {
		return n, false
	}
	if !r.key.Used() {
		// Marked as used, the key will refuse to sign without this database.
		if err := r.key.Evolve(r.key.Period()); err != nil {
			r.ledger.Fail(err)
			return n, false
		}
	}
	return n.ByReplica(r.ledger.Genesis().Network(), instance, r.peerKey, r.key), true
}

// ProvePossession answers a challenge, or returns nil if the replica key will never sign.
func (r *Replica) ProvePossession(challenge signed.Salt) *signed.Possession {
	if !r.mayUseKey() {
		return nil
	}
	return signed.Possess(r.ledger.Genesis(), r.peerKey, r.key, challenge)
}
