package witness

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// MaxClientProofs is how many proofs a peer keeps against clients of one-shot agreement.
const MaxClientProofs = 256

// Why a proof that holds is not kept. Strangers could otherwise fill the disk with proofs against themselves.
var (
	ErrNeverNamed = errors.New("this peer knows no such replica or spare; if that was named lately, the peer has yet to catch up")
	ErrNoRoom     = fmt.Errorf("this peer holds its %d proofs against clients", MaxClientProofs)
)

// Keep stores a verified proof, unless the peer has one against the accused. It returns [ErrNeverNamed], [ErrNoRoom] or nil.
func (w *Witness) Keep(proof *signed.Proof) error {
	switch {
	case w.ledger.Accuses(proof.Accused):
		return nil
	case w.ledger.Names(proof.Accused):
	case !proof.Card.IsClient():
		return ErrNeverNamed
	case !w.HasRoomForClientProof(w.ledger.Accused()):
		return ErrNoRoom
	}
	w.ledger.AddProof(proof)
	return nil
}

// Publish keeps and spreads a verified proof from outside, and reports whether it is the first against the accused.
func (w *Witness) Publish(proof *signed.Proof) (isNew bool, err error) {
	if w.ledger.Accuses(proof.Accused) {
		return false, nil
	}
	if err := w.Keep(proof); err != nil {
		return false, err
	}
	w.gossip(proof)
	return true, nil
}

// HasRoomForClientProof reports whether a peer that holds proofs against these would keep one more against a client.
func (w *Witness) HasRoomForClientProof(accused []signed.ReplicaID) bool {
	clients := 0
	for _, id := range accused {
		if !w.ledger.Names(id) {
			clients++
		}
	}
	return clients < MaxClientProofs
}

func (w *Witness) gossip(proof *signed.Proof) {
	w.out.Gossip(wire.RouteAccusations, &wire.Message{Proofs: []*signed.Proof{proof}})
}
