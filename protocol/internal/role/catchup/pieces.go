package catchup

import (
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// needsPieces reports whether a page must give only the outline of a decision's value.
// Release 1 asks for no pieces, so it gets whole whatever fits a message.
func (u *CatchUp) needsPieces(d signed.Decision, s wire.Summary) bool {
	if s.TakesPieces {
		return len(d.Value.Keys) > u.ledger.Limits().DiffKeys
	}
	return wire.DecisionBytes(d) > wire.MaxMessageBytes
}

// servePiece answers with the next keys of a certified value's diff.
func (u *CatchUp) servePiece(from *contact.Contact, id wire.PieceID) {
	u.contacts.Serve(from, len(id.Root), func() {
		if !u.mayFetchPieces(from.Key, id.Root) {
			return
		}
		diff := u.ledger.CertifiedDiff(id.Root)
		if id.Skip >= uint64(len(diff.Keys)) {
			return
		}
		limits, rest := u.ledger.Limits(), diff.Keys[id.Skip:]
		diff.Keys = rest[:min(len(rest), limits.DiffKeys, limits.MessageEntries)]
		u.out.SendToAnyone(wire.RouteCatchUp, from.Key, &wire.Message{Page: wire.NewPiece(wire.Piece{PieceID: id, Diff: diff})})
	})
}
