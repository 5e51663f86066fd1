package client

import (
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// round is one proposal, sent to every replica that its quorum may need.
type round struct {
	witness.Proposal
	learntSize  uint64 // when it began
	entriesMade uint64 // by then
	number      uint64
	asked       []signed.PeerKey
	asks        audience

	answered   signed.Signers
	announcing signed.Signers   // those of them that go on to make a certificate among themselves
	crowded    signed.Signers   // those of them that see a crowd
	quickest   signed.ReplicaID // of those
	refused    signed.Signers   // had no room for the client's entry
	// The entries in any answer, and those in every answer.
	signedByAny, signedByAll trie.Trie
}

func (r *round) addAnswer(v witness.Vote, signerAnnounces bool) {
	if len(r.answered) == 0 {
		r.signedByAll = v.Value
	}
	r.signedByAny = r.signedByAny.Union(v.Value)
	r.signedByAll = r.signedByAll.Minus(r.signedByAll.Minus(v.Value))
	r.answered[v.Replica] = true
	if signerAnnounces {
		r.announcing[v.Replica] = true
	}
}

// RoundsSent counts the proposals since the peer started.
func (c *Client) RoundsSent() uint64 {
	if len(c.rounds) == 0 {
		return 0
	}
	return c.rounds[len(c.rounds)-1].number + 1
}

// roundOf returns the recent round that a statement answers, or nil.
func (c *Client) roundOf(s *signed.Statement) *round {
	for _, r := range slices.Backward(c.rounds) {
		if r.IsAnsweredBy(s) {
			return r
		}
	}
	if c.current != nil && c.current.IsAnsweredBy(s) { // any number of rounds for reads may have come after it
		return c.current
	}
	return nil
}

// propose starts the next round, on a value that has what the operations need.
func (c *Client) propose(value trie.Trie) {
	c.current, c.hasNewEntry = c.startRound(value, c.nextAudience()), false
}

func (c *Client) startRound(value trie.Trie, asks audience) *round {
	r := &round{number: c.RoundsSent(), answered: signed.Signers{}, announcing: signed.Signers{}, refused: signed.Signers{}}
	r.asks, r.crowded = asks, signed.Signers{}
	r.learntSize, r.entriesMade = c.ledger.Learnt().Size(), c.entriesMade
	r.Nonce, r.Base, r.Value = c.newSalt(), c.ledger.Base(), value
	r.Hash = signed.ProposalHash(c.ledger.Genesis().Network(), r.Nonce, r.Base, r.Value.Root())
	expired := max(len(c.rounds)+1-c.ledger.Limits().RecentStatements, 0)
	c.rounds = append(slices.Delete(c.rounds, 0, expired), r)
	c.report.Rounds++
	c.quietRounds++
	if asks == allMembers {
		c.quietRounds = 0
	}
	c.witness.RememberProposal(&r.Proposal)
	c.startReading(r)
	if asks == nobody {
		c.replica.AnnounceSoon()
	} else {
		c.send(r)
	}
	return r
}

// send asks the members.
func (c *Client) send(r *round) {
	// Other peers' entries go by key alone: whoever joined them first has sent them too.
	material := outbox.NewBuilder(c.ledger, c.ledger.Limits().RoundBytes)
	material.AddEntries(c.takeUnsentFor(r))

	diff := c.ledger.Describe(r.Value, nil)
	for _, member := range c.ledger.Members() {
		if member.PeerKey == c.author.Identity.Public() {
			c.replica.OnOwnProposal(wire.NewProposal(r.Nonce, r.Base, diff, keys.PublicKey{}), r.Value)
			continue
		}
		if r.asks == quickQuorum && !c.quick[member.ID] {
			continue
		}
		b := outbox.NewBuilder(c.ledger, c.ledger.Limits().RoundBytes)
		b.Entries, b.Proofs = material.Entries, material.Proofs
		if r.asks == onlyAgent && member.ID != c.agent {
			c.out.Send(wire.RouteRounds, member.PeerKey, b.Message)
			continue
		}
		b.Proposal = wire.NewProposal(r.Nonce, r.Base, diff, c.knownLeaf(member.ID))
		if r.asks == onlyAgent {
			wire.AskForCertificateOnly(b.Proposal)
		}
		to := c.contacts.Add(member.PeerKey)
		b.AddLatestDecisions(to.AssumedSize, c.ledger.Limits().ProposalCertificates)
		to.AssumedSize = c.ledger.LargestSize()
		r.asked = append(r.asked, to.Key)
		c.out.Send(wire.RouteRounds, to.Key, b.Message)
	}
}

// knownLeaf returns the leaf key of a replica's last vote, whose key chain need not be sent again.
func (c *Client) knownLeaf(id signed.ReplicaID) keys.PublicKey {
	votes := c.witness.RecentVotes(id)
	if len(votes) == 0 {
		return keys.PublicKey{}
	}
	return votes[len(votes)-1].Leaf
}
