package ledger

import "github.com/rala-project/rala/protocol/internal/signed"

// These records are about the peer that owns the disk. No other peer holds them.

// Owner returns the ID of the replica whose value this disk holds, or nil if none has claimed it.
func (l *Ledger) Owner() []byte { return l.disk.get(recordKey(recordOwner)) }

// SetOwner claims the disk for a replica.
func (l *Ledger) SetOwner(replica signed.ReplicaID) { l.disk.set(recordKey(recordOwner), replica[:]) }

// Refusal returns why a replica must never sign again, or nothing.
func (l *Ledger) Refusal(replica signed.ReplicaID) string {
	return string(l.disk.get(recordKey(recordRefusal, replica[:])))
}

// SetRefusal stores why a replica must never sign again. The next commit syncs it.
func (l *Ledger) SetRefusal(replica signed.ReplicaID, reason string) {
	l.disk.set(recordKey(recordRefusal, replica[:]), []byte(reason))
	l.disk.syncNext = true
}

// OwnGrant returns the peer's stored grant to write, or nil.
func (l *Ledger) OwnGrant() signed.Grant { return l.disk.get(recordKey(recordGrant)) }

// SetOwnGrant stores the peer's grant to write. The next commit syncs it.
func (l *Ledger) SetOwnGrant(grant signed.Grant) {
	l.disk.set(recordKey(recordGrant), grant)
	l.disk.syncNext = true
}
