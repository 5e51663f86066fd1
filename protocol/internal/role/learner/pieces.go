package learner

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// assemble fetches the diff of a decision that came as an outline, and puts it in the outline's place.
//
// The pieces cannot be checked against the root before the last. But the changes come first in the order of keys,
// and the quorum depends on them alone. So beyond the first piece of data, only a size that a quorum has signed is believed.
func (l *Learner) assemble(a *arrival, base trie.Trie) (contact.Need, error) {
	if _, known := l.ledger.RebuildSigned(a.Value); known {
		return contact.Need{}, nil
	}
	sofar := a.assembly.Diff
	if len(sofar.Keys) == 0 {
		return contact.Need{Piece: true}, nil
	}
	anchored, _, hasAnchors := l.ledger.RebuildAnchors(sofar.Anchors)
	if !hasAnchors {
		return contact.Need{History: true}, nil
	}
	if anchored.Size()+uint64(len(sofar.Keys)) >= a.Certificate[0].Size {
		a.Value, a.assembly = sofar, nil
		return contact.Need{}, nil
	}
	// Nothing ties a piece to the signed root yet, so a change in it could be one that former administrators approved.
	// A quorum of the base is enough to believe the size.
	if l.needsQuorumOf(base) {
		if !l.mayBringChanges(a.Certificate, base) {
			return contact.Need{}, errNoQuorum
		}
		return contact.Need{Piece: true}, nil
	}
	firstData, _ := slices.BinarySearchFunc(sofar.Keys, trie.NewKey(signed.KindData, 0, signed.Hash{}), trie.Key.Compare)
	changes := signed.ChangesOf(anchored).Union(trie.Of(sofar.Keys[:firstData]...))
	if need, err := l.joinChanges(a.Certificate, base, changes); err != nil || !need.IsEmpty() {
		return need, err
	}
	switch {
	case firstData == len(sofar.Keys): // more changes may follow
		return contact.Need{Piece: true}, nil
	case !changes.Covers(signed.ChangesOf(base)):
		return contact.Need{}, errors.New("a certificate omits its base")
	}
	return contact.Need{Piece: true}, l.checkQuorum(a.Certificate, base, changes)
}
