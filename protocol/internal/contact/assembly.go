package contact

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Assembly is as much of a certified value's diff as has come in pieces. Nothing in it is
// checked against the root until it is whole, so its task decides whether to ask for more.
type Assembly struct {
	Root signed.Hash
	Diff signed.Diff
}

func (a *Assembly) nextPiece() wire.PieceID {
	return wire.PieceID{Root: a.Root, Skip: uint64(len(a.Diff.Keys))}
}

func (a *Assembly) add(piece signed.Diff) error {
	held := a.Diff.Keys
	withLastHeld := slices.Concat(held[max(len(held)-1, 0):], piece.Keys)
	if len(piece.Keys) == 0 || !signed.IsAscending(withLastHeld, trie.Key.Compare) {
		return errors.New("a piece of a value is empty, or out of order")
	}
	if len(held) == 0 {
		a.Diff.Anchors = piece.Anchors
	}
	a.Diff.Keys = append(a.Diff.Keys, piece.Keys...)
	return nil
}

func (c *Contact) assemblingTask() *Task {
	for _, task := range c.waiting {
		if task.Assembly != nil {
			return task
		}
	}
	return nil
}

// mayAssemble allows one assembly for each member, and one for all strangers together, since one can outgrow any budget of bytes.
func (t *Table) mayAssemble(from *Contact) bool {
	if t.ledger.IsMember(from.Key) {
		return from.assemblingTask() == nil
	}
	return !slices.ContainsFunc(t.list, func(c *Contact) bool { return c.assemblingTask() != nil && !t.ledger.IsMember(c.Key) })
}

// OnPiece takes a piece if it is the one that a task waits for. All the contact's tasks then get more time, since they may rest on that one.
func (t *Table) OnPiece(from *Contact, piece *wire.Piece) {
	task := from.assemblingTask()
	if task == nil || !task.need.Piece || piece.PieceID != task.Assembly.nextPiece() {
		return
	}
	if err := task.Assembly.add(piece.Diff); err != nil {
		t.out.Blame(from.Key, err)
		return
	}
	task.need = Need{}
	for _, waiting := range from.waiting {
		waiting.expires = t.now + PatienceTicks
	}
}
