package ledger

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
)

// AddProof stores a verified proof, the first against its accused. The next commit syncs it, since accusations only grow.
func (l *Ledger) AddProof(proof *signed.Proof) {
	l.proofs[proof.Accused] = proof
	l.disk.set(recordKey(recordProof, proof.Accused[:]), proof.JSON())
	l.noteInJournal(Accused, proof.Accused)
	l.storeHead()
	l.disk.syncNext = true
	l.news.Accused = append(l.news.Accused, proof)
}

// Proof returns the proof against a replica, or nil.
func (l *Ledger) Proof(accused signed.ReplicaID) *signed.Proof { return l.proofs[accused] }

// Accuses reports whether the peer holds a proof against a replica.
func (l *Ledger) Accuses(replica signed.ReplicaID) bool { return l.proofs[replica] != nil }

// AccusesAnyone reports whether the peer holds any proof.
func (l *Ledger) AccusesAnyone() bool { return len(l.proofs) > 0 }

// Accused lists, in order, those against whom the peer holds a proof. It is never nil.
func (l *Ledger) Accused() []signed.ReplicaID {
	return append([]signed.ReplicaID{}, slices.SortedFunc(maps.Keys(l.proofs), signed.Hash.Compare)...)
}

// Proofs lists the proofs, in the order of the accused.
func (l *Ledger) Proofs() []*signed.Proof {
	var proofs []*signed.Proof
	for _, accused := range l.Accused() {
		proofs = append(proofs, l.proofs[accused])
	}
	return proofs
}
