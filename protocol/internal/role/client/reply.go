package client

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// answer is a reply with its remarks. It may wait, so it holds no more of its message.
type answer struct {
	*wire.Reply
	wire.Remarks
}

// OnReply takes a replica's answer, or a member's announcement. Its statement counts once all its entries are joined.
func (c *Client) OnReply(from *contact.Contact, in wire.Input) {
	reply := answer{in.Message.Reply, in.Remarks}
	s := reply.Statement
	if s == nil {
		c.onRefusal(from, reply.Refusal)
		// The peer may no longer sign, and know of a configuration that this one has missed.
		if _, _, known := c.ledger.RebuildAnchors(reply.Value.Anchors); !known && !c.ledger.IsOverBudget() {
			c.catchUp.Start(from)
		}
		return
	}
	chain := c.witness.FindChain(s, in.Chains)
	card, named := c.ledger.JoinedConfiguration().Card(s.Replica)
	if !named || card.PeerKey != from.Key || chain == nil {
		return
	}
	offer := &admission.Offer{Root: s.Root, Keys: reply.Value.Keys}
	c.contacts.Run(from, &contact.Task{
		Bytes: wire.DiffBytes(reply.Value) + keys.ChainSize, ReadsHistory: true,
		Attempt: func() (contact.Need, error) { return c.attemptReply(from, reply, chain, offer) },
	})
}

func (c *Client) attemptReply(from *contact.Contact, reply answer, chain *signed.KeyChain, offer *admission.Offer) (contact.Need, error) {
	s := reply.Statement
	if c.ledger.Accuses(s.Replica) {
		return contact.Need{}, nil
	}
	value, known := c.ledger.RebuildSigned(reply.Value)
	if !known {
		return contact.Need{History: true}, nil
	}
	if err := signed.CheckValue(s, value); err != nil {
		return contact.Need{}, err
	}
	vote := witness.Vote{Statement: s, Chain: chain, Value: value}
	if guilty := c.witness.AccuseIfOmitsOrForges(vote, from.Forged()); guilty {
		return contact.Need{}, errors.New("a statement omits or forges an entry")
	}
	r := c.roundOf(s)
	// Only a member's word brings entries in, and to a peer that is no member only if it asked.
	if c.ledger.IsMember(from.Key) && (r != nil || c.isMember()) {
		if need, isWhole := c.admission.JoinOffer(from, offer); !isWhole {
			return need, nil
		}
	} else if len(c.ledger.Missing(offer.Keys)) > 0 {
		return contact.Need{}, nil
	}
	if r == nil {
		c.replica.AnnounceSoon() // its signer is waiting to hear the others
	} else {
		c.noteCrowd(r, reply)
	}
	c.count(vote, reply.Announces)
	return contact.Need{}, nil
}

// CountOwn takes a vote of the peer's own replica.
func (c *Client) CountOwn(v witness.Vote) { c.count(v, true) }

// count takes a vote whose entries are all joined. Any vote can help to make a certificate.
// Only an answer to one of this peer's recent rounds is known to be fresh, and counts for reads.
func (c *Client) count(v witness.Vote, signerAnnounces bool) {
	c.witness.AccuseIfEquivocal(v)
	c.witness.RememberVote(v)
	if v.Period != c.ledger.Configuration(v.Value).Period() || c.ledger.Accuses(v.Replica) {
		return
	}
	if r := c.roundOf(v.Statement); r != nil {
		r.addAnswer(v, signerAnnounces)
		c.countForReads(r, v)
		c.noteContention(r, v, signerAnnounces)
	}
	c.certify(v)
}

// onRefusal notes that a member has no room for the client's oldest entry. That is not lost: the rounds keep
// offering it. But while a quorum says so, new writes are turned down at once and do not queue behind it.
func (c *Client) onRefusal(from *contact.Contact, refusal wire.Refusal) {
	if len(c.ownEntries) == 0 || c.current == nil || !slices.Contains(refusal.Keys, c.ownEntries[0].entry) {
		return
	}
	r := c.current
	for _, member := range c.ledger.Members() {
		if member.PeerKey == from.Key {
			r.refused[member.ID] = true
		}
	}
	if c.isUnaccusedQuorum(r.Base, r.Value, r.refused) {
		c.ownEntries[0].refusedFor = refusal.Full
	}
}
