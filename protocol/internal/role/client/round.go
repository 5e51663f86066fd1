package client

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// round is one proposal, sent to every replica that its quorum may need.
type round struct {
	witness.Proposal
	number   uint64
	asked    []signed.PeerKey
	answered signed.Signers

	own     *wire.Proposal // as it was put to the peer's own replica, or nil if that was not asked
	ownSize uint64         // of the joined value when the peer's own replica was last asked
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
	return nil
}

// propose starts a round on the joined value.
func (c *Client) propose() {
	r := &round{number: c.RoundsSent(), answered: signed.Signers{}}
	r.Nonce, r.Base, r.Value = c.newSalt(), c.ledger.Base(), c.ledger.Joined()
	r.Hash = signed.ProposalHash(c.ledger.Genesis().Network(), r.Nonce, r.Base, r.Value.Root())
	expired := max(len(c.rounds)+1-c.ledger.Limits().RecentStatements, 0)
	c.rounds = append(slices.Delete(c.rounds, 0, expired), r)
	c.current = r
	c.report.Rounds++
	c.witness.RememberProposal(&r.Proposal)
	c.startReading(r)
	c.send(r)
}

// send asks the replicas that the value includes, less those whose removal is certified.
// One whose removal is pending is asked, since the quorum may need it.
func (c *Client) send(r *round) {
	// Other clients' entries go by key alone: their authors have sent them too.
	material := outbox.NewBuilder(c.ledger, c.ledger.Limits().RoundBytes)
	material.AddEntries(c.unsent)
	c.unsent = nil

	diff := c.ledger.Describe(r.Value, nil)
	certified, proposed := c.ledger.CertifiedConfiguration(), c.ledger.Configuration(r.Value)
	for _, id := range proposed.Included() {
		if certified.IsExcluded(id) || c.ledger.Accuses(id) {
			continue
		}
		card, _ := proposed.Card(id)
		if card.PeerKey == c.author.Identity.Public() {
			r.own = wire.NewProposal(r.Nonce, r.Base, diff, keys.PublicKey{})
			c.askOwnReplica(r)
			continue
		}
		b := outbox.NewBuilder(c.ledger, c.ledger.Limits().RoundBytes)
		b.Entries, b.Proofs = material.Entries, material.Proofs
		b.Proposal = wire.NewProposal(r.Nonce, r.Base, diff, c.knownLeaf(id))
		to := c.contacts.Add(card.PeerKey)
		b.AddLatestDecisions(to.AssumedSize, c.ledger.Limits().ProposalCertificates)
		to.AssumedSize = c.ledger.LargestSize()
		r.asked = append(r.asked, to.Key)
		c.out.Send(wire.RouteRounds, to.Key, b.Message)
	}
}

func (c *Client) askOwnReplica(r *round) {
	r.ownSize = c.ledger.Joined().Size()
	c.replica.OnOwnProposal(r.own, r.Value)
}

// knownLeaf returns the leaf key of a replica's last vote, whose key chain need not be sent again.
func (c *Client) knownLeaf(id signed.ReplicaID) keys.PublicKey {
	votes := c.witness.RecentVotes(id)
	if len(votes) == 0 {
		return keys.PublicKey{}
	}
	return votes[len(votes)-1].Leaf
}

// OnReply takes a replica's answer. Its statement counts once all its entries are joined.
func (c *Client) OnReply(from *contact.Contact, reply *wire.Reply, sent wire.Chains) {
	s := reply.Statement
	if s == nil {
		// The peer no longer signs, but may know of a configuration that this one has missed.
		if _, _, known := c.ledger.RebuildAnchors(reply.Value.Anchors); !known && !c.ledger.IsOverBudget() {
			c.catchUp.Start(from)
		}
		return
	}
	chain := c.witness.FindChain(s, sent)
	card, named := c.ledger.JoinedConfiguration().Card(s.Replica)
	if !named || card.PeerKey != from.Key || chain == nil {
		return
	}
	c.contacts.Run(from, &contact.Task{
		Bytes: wire.DiffBytes(reply.Value) + keys.ChainSize, ReadsHistory: true,
		Attempt: func() (contact.Need, error) { return c.attemptReply(from, reply, chain) },
	})
}

func (c *Client) attemptReply(from *contact.Contact, reply *wire.Reply, chain *signed.KeyChain) (contact.Need, error) {
	if c.ledger.Accuses(reply.Statement.Replica) {
		return contact.Need{}, nil
	}
	value, known := c.ledger.Rebuild(reply.Value)
	if !known {
		return contact.Need{History: true}, nil
	}
	if err := signed.CheckValue(reply.Statement, value); err != nil {
		return contact.Need{}, err
	}
	vote := witness.Vote{Statement: reply.Statement, Chain: chain, Value: value}
	if guilty := c.witness.AccuseIfOmitsOrForges(vote, from.Forged()); guilty {
		return contact.Need{}, errors.New("a statement omits or forges an entry")
	}
	if missing := c.ledger.Missing(reply.Value.Keys); len(missing) > 0 {
		return contact.Need{Entries: missing}, nil
	}
	c.Count(vote)
	return contact.Need{}, nil
}

// Count takes a vote whose entries are all joined. A late answer to any recent round still counts.
func (c *Client) Count(v witness.Vote) {
	c.witness.AccuseIfEquivocal(v)
	c.witness.RememberVote(v)
	r := c.roundOf(v.Statement)
	if r == nil || v.Period != c.ledger.Configuration(v.Value).Period() || c.ledger.Accuses(v.Replica) {
		return
	}
	r.answered[v.Replica] = true
	c.countForReads(r, v)
	c.certify(v)
}
