// Package witness is the role that catches lies. It compares the statements that the peer
// sees, makes a proof when they show an offence, and decides which proofs the peer keeps.
//
// It owns each replica's recent statements, and the peer's own recent proposals. It may add
// proofs to the ledger, and gossip them. It keeps three invariants:
//
//   - No honest replica is accused. A proof made here is verified, as a stranger would verify
//     it, before it is kept. So a bug in finding offences can miss one, and never invent one.
//   - The known statements of a replica that is not accused form a chain. So a new statement
//     need only be compared with its two neighbours by size.
//   - The proofs kept are bounded: one for each replica that the network has named, and
//     a fixed number against clients of one-shot agreement.
package witness

import (
	"cmp"
	"math"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Vote is a verified statement, with its signer's key chain and the value that it is on.
type Vote struct {
	*signed.Statement
	Chain *signed.KeyChain
	Value trie.Trie
}

// Proposal is one that this peer made. A statement that names it must be on a value that contains this one.
type Proposal struct {
	Hash  signed.Hash
	Nonce signed.Salt
	Base  []signed.Hash
	Value trie.Trie
}

// IsAnsweredBy reports whether a statement names the proposal.
func (p *Proposal) IsAnsweredBy(s *signed.Statement) bool {
	return p.Hash == s.Proposal && slices.Equal(p.Base, s.Base)
}

// Witness is the role's state.
type Witness struct {
	ledger *ledger.Ledger
	out    *outbox.Outbox
	self   signed.Card // its replica key is zero if the peer has none

	recent    map[signed.ReplicaID][]Vote // those that came in rounds, oldest first
	proposals []*Proposal                 // oldest first
}

// New returns a witness for the peer that has these keys.
func New(l *ledger.Ledger, out *outbox.Outbox, self signed.Card) *Witness {
	return &Witness{ledger: l, out: out, self: self, recent: map[signed.ReplicaID][]Vote{}}
}

// RememberProposal lets [Witness.AccuseIfOmitsOrForges] find omissions in the answers to a proposal.
func (w *Witness) RememberProposal(p *Proposal) {
	w.proposals = appendRecent(w.proposals, p, w.ledger.Limits().RecentStatements)
}

// RememberVote keeps a vote that came in a round, in place of its signer's oldest.
func (w *Witness) RememberVote(v Vote) {
	w.recent[v.Replica] = appendRecent(w.recent[v.Replica], v, w.ledger.Limits().RecentStatements)
}

func appendRecent[T Vote | *Proposal](list []T, newest T, most int) []T {
	return append(slices.Delete(list, 0, max(len(list)+1-most, 0)), newest)
}

// RecentVotes lists the remembered votes of a replica, oldest first. The caller must not change the list.
func (w *Witness) RecentVotes(replica signed.ReplicaID) []Vote { return w.recent[replica] }

// FindChain returns the key chain that a statement needs, or nil. It looks
// in the ledger, among those sent along, and among the recent votes.
func (w *Witness) FindChain(s *signed.Statement, sent wire.Chains) *signed.KeyChain {
	if chain := w.ledger.FindChain(s); chain != nil {
		return chain
	}
	id := signed.ChainOf(s)
	if chain := sent[id]; chain != nil {
		return chain
	}
	for _, vote := range slices.Backward(w.recent[s.Replica]) {
		if signed.ChainOf(vote.Statement) == id {
			return vote.Chain
		}
	}
	return nil
}

// LargestVote returns the one on the largest value that a replica is known to have signed.
func (w *Witness) LargestVote(replica signed.ReplicaID) (Vote, bool) {
	all := slices.Concat(w.recent[replica], w.certifiedAround(replica, math.MaxUint64))
	if len(all) == 0 {
		return Vote{}, false
	}
	return slices.MaxFunc(all, func(a, b Vote) int { return cmp.Compare(a.Size, b.Size) }), true
}

// certifiedAround returns a replica's votes in certificates: the nearest on either side of a size.
func (w *Witness) certifiedAround(replica signed.ReplicaID, size uint64) (near []Vote) {
	before, after := w.ledger.SignedAround(replica, size)
	for _, c := range []*ledger.Certified{before, after} {
		if c == nil {
			continue
		}
		for i := range c.Certificate {
			if s := &c.Certificate[i]; s.Replica == replica {
				near = append(near, Vote{s, w.ledger.RequireChain(s), c.Value})
			}
		}
	}
	return near
}

// neighbours returns the same replica's nearest votes on either side of v, both certified and recent.
func (w *Witness) neighbours(v Vote) []Vote {
	near := w.certifiedAround(v.Replica, v.Size)
	var below, above Vote
	for _, other := range w.recent[v.Replica] {
		if other.Size < v.Size && (below.Statement == nil || other.Size > below.Size) {
			below = other
		}
		if other.Size >= v.Size && (above.Statement == nil || other.Size < above.Size) {
			above = other
		}
	}
	return slices.DeleteFunc(append(near, below, above), func(other Vote) bool { return other.Statement == nil })
}
