package peer

import (
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/role/relay"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// Connected tells the peer that another one can be reached, perhaps after a restart.
func (p *Peer) Connected(key signed.PeerKey) {
	c := p.contacts.Add(key)
	c.Connected, c.AssumedSize = true, 0
	p.client.PresentGrants(key)
	p.reader.Present()
	p.catchUp.Connected(c)
	p.client.Connected(key)
}

// Disconnected tells the peer that another one is gone.
func (p *Peer) Disconnected(key signed.PeerKey) {
	p.contacts.Disconnect(key)
	p.client.Disconnected(key)
}

// Receive takes a message that another peer sent to this one.
func (p *Peer) Receive(sender signed.PeerKey, checked wire.Checked) {
	in, from := wire.Unpack(checked), p.contacts.Add(sender)
	p.contacts.ChargeReadsTo(from)
	defer p.contacts.ChargeReadsTo(nil)

	m, via := in.Message, contact.ViaStream
	if piece := wire.PieceOf(m.Page); piece != nil {
		p.contacts.OnPiece(from, piece)
	} else if m.Page != nil && p.catchUp.IsOpen(from) {
		via = contact.ViaPage
		p.catchUp.OnPage(from, m)
	}
	sizeBefore := p.ledger.Joined().Size()
	p.takeMaterial(from, in, via)
	isRequest := true
	switch {
	case m.Proposal != nil && !p.ledger.MayRead(sender):
	case m.Proposal != nil:
		p.replica.OnProposal(from, m.Proposal)
	case m.Reply != nil:
		p.prober.OnReply(from, in)
		p.client.OnReply(from, in)
	case m.Survey != nil:
		p.catchUp.OnSurvey(from, m.Survey)
	case len(m.Want) > 0:
		p.catchUp.OnWant(from, m.Want)
	default:
		isRequest = false
	}
	heldSome, refusal := p.admission.EndMessage(from, p.replica.IsMember() && via != contact.ViaPage && p.ledger.MayRead(sender))
	if len(refusal.Keys) > 0 {
		p.out.Send(wire.RouteRounds, sender, wire.NewRefusal(refusal))
	}
	if !isRequest && (heldSome || p.ledger.Joined().Size() > sizeBefore || len(in.Forged) > 0) {
		p.contacts.AskAgain(from)
	}
}

// takeMaterial passes on the parts that any message may carry: proofs, entries and decisions.
func (p *Peer) takeMaterial(from *contact.Contact, in wire.Input, via contact.Via) {
	p.replica.RefuseIfForgotten(in)
	p.admission.BeginMessage(from, in, via)
	for _, decision := range in.Message.Decisions {
		if !p.ledger.IsOverBudget() && !p.ledger.IsCertified(&decision.Certificate[0]) {
			p.learner.OnDecision(from, decision, in.Chains, via)
		}
	}
}

// Hear takes a message that a peer passed on by gossip, and says whether to pass it on.
func (p *Peer) Hear(sender signed.PeerKey, checked wire.Checked) relay.Verdict {
	from := p.contacts.Add(sender)
	p.contacts.ChargeReadsTo(from)
	defer p.contacts.ChargeReadsTo(nil)
	in := wire.Unpack(checked)
	p.replica.RefuseIfForgotten(in)
	return p.relay.OnGossip(from, in)
}
