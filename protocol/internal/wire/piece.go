package wire

import (
	"github.com/rala-project/rala/protocol/internal/pb"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// A page gives only the outline of a certified value that has many keys. Its reader then asks for
// the diff, piece by piece. Release 1 sends no outline, so it is never asked for a piece.

// PieceID names a piece of the diff with which its sender has stored a certified value.
type PieceID struct {
	Root signed.Hash
	Skip uint64 // the keys that come before it
}

// Piece has all the anchors of a diff, and up to [MaxWanted] of its keys.
type Piece struct {
	PieceID
	Diff signed.Diff
}

// NewPieceRequest makes the survey that asks for one piece, and for nothing else.
func NewPieceRequest(id PieceID) *Survey { return &Survey{piece: &id} }

// RequestedPiece returns what [NewPieceRequest] was given, and nil for any other survey.
func RequestedPiece(s *Survey) *PieceID { return s.piece }

// NewPiece makes the page that answers such a request.
func NewPiece(p Piece) *Page { return &Page{piece: &p} }

// PieceOf returns what [NewPiece] was given, and nil for any other page or for none.
func PieceOf(p *Page) *Piece {
	if p == nil {
		return nil
	}
	return p.piece
}

func encodePiece(id PieceID, value *pb.Diff) *pb.Piece {
	return &pb.Piece{Root: id.Root[:], Skip: id.Skip, Value: value}
}

func (d *decoder) piece(w *pb.Piece) (p Piece) {
	d.fixed("root", p.Root[:], w.Root)
	p.Skip = w.Skip
	p.Diff.Anchors = d.hashes("anchors", w.GetValue().GetAnchors(), signed.MaxRoots)
	p.Diff.Keys = d.keys("piece", w.GetValue().GetKeys(), MaxWanted)
	return p
}
