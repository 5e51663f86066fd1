package client

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// certify makes, learns and spreads a certificate if v completes a quorum on its value.
func (c *Client) certify(v witness.Vote) {
	if c.ledger.IsCertified(v.Statement) {
		return
	}
	votes := c.agreeingVotes(v.Statement, v.Value)
	if !c.isUnaccusedQuorum(v.Base, v.Value, signersOf(votes)) {
		return
	}
	certificate, chains := make(signed.Certificate, len(votes)), make([]*signed.KeyChain, len(votes))
	for i, vote := range votes {
		certificate[i], chains[i] = *vote.Statement, vote.Chain
	}
	learnt := c.learner.StoreChecked(certificate, chains, v.Value, v.Base)
	c.report.Certified = append(c.report.Certified, c.pace.rounds)
	if c.membersCertifyToo(v, votes) {
		return
	}

	b := outbox.NewBuilder(c.ledger, c.ledger.Limits().RoundBytes/2)
	b.AddDecision(learnt.Decision())
	// With its changes at hand, a peer can check the quorum and relay the decision before it has the data.
	b.AddEntries(signed.ChangesOf(trie.Of(learnt.Diff.Keys...)).Keys())
	c.out.Gossip(wire.RouteDecisions, b.Message)
}

// membersCertifyToo reports whether the signers have told each other of a value, as they do when they answer with more than was proposed.
// Each client that it answers could make a certificate of its own then, and if all spread theirs, all would have to check them all.
func (c *Client) membersCertifyToo(last witness.Vote, votes []witness.Vote) bool {
	r := c.roundOf(last.Statement)
	if r == nil || c.isMember() || slices.ContainsFunc(c.rounds, func(own *round) bool { return own.Value.Root() == last.Root }) {
		return false
	}
	return !slices.ContainsFunc(votes, func(v witness.Vote) bool { return !r.announcing[v.Replica] })
}

// agreeingVotes returns the recent votes that can stand in one certificate with s, whichever
// rounds they answered: at most one for each unaccused replica, in the order of their IDs.
func (c *Client) agreeingVotes(s *signed.Statement, value trie.Trie) (votes []witness.Vote) {
	for _, id := range c.ledger.Configuration(value).Included() {
		recent := c.witness.RecentVotes(id)
		i := slices.IndexFunc(recent, func(other witness.Vote) bool { return signed.Agree(other.Statement, s) })
		if i >= 0 && !c.ledger.Accuses(id) {
			votes = append(votes, recent[i])
		}
	}
	return votes
}

func signersOf(votes []witness.Vote) signed.Signers {
	signers := signed.Signers{}
	for _, vote := range votes {
		signers[vote.Replica] = true
	}
	return signers
}

// isUnaccusedQuorum does not count the signers that are accused by now.
func (c *Client) isUnaccusedQuorum(base []signed.Hash, value trie.Trie, signers signed.Signers) bool {
	if c.ledger.AccusesAnyone() {
		signers = maps.Clone(signers)
		maps.DeleteFunc(signers, func(id signed.ReplicaID, _ bool) bool { return c.ledger.Accuses(id) })
	}
	baseValue, known := c.ledger.Union(base)
	return known && c.ledger.IsQuorum(baseValue, value, signers)
}
