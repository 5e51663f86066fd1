// Package outbox collects the messages that a peer's roles want to send, and builds
// messages from what the ledger holds.
//
// It owns the messages queued since the last flush, and only reads the ledger. It keeps
// three invariants:
//
//   - Nothing leaves once the ledger has failed. A role may have worked with wrong answers
//     from it, so what it queued cannot be trusted.
//   - Where readers are listed, any other peer is sent only requests, and what a role has chosen for it with [Outbox.SendToAnyone].
//   - A [Builder] counts every part against its budget. The methods that take a list stop there,
//     and a caller that adds single parts looks at [Builder.BytesLeft].
package outbox

import (
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// Outbox is what a peer has to tell its driver about other peers: the messages to send, and those that it dropped.
type Outbox struct {
	ledger  *ledger.Ledger
	queued  []wire.Envelope
	dropped []Dropped
}

// Dropped is a message that no honest peer would have sent, and that proves nothing.
type Dropped struct {
	From signed.PeerKey
	Why  error
}

// New returns an empty outbox.
func New(l *ledger.Ledger) *Outbox { return &Outbox{ledger: l} }

// Send queues a message for one peer, if that may read.
func (o *Outbox) Send(route wire.Route, to signed.PeerKey, m *wire.Message) {
	// Certificates are accepted from anyone, so anyone may be asked for them and for their entries.
	if isRequest := m.Survey != nil || len(m.Want) > 0; isRequest || o.ledger.MayRead(to) {
		o.SendToAnyone(route, to, m)
	}
}

// SendToAnyone queues a message for one peer, even if that may not read.
func (o *Outbox) SendToAnyone(route wire.Route, to signed.PeerKey, m *wire.Message) {
	o.queued = append(o.queued, wire.Envelope{Route: route, To: to, Message: m})
}

// Reply queues the answer to a proposal.
func (o *Outbox) Reply(to signed.PeerKey, proposal *wire.Proposal, m *wire.Message) {
	if o.ledger.MayRead(to) {
		o.queued = append(o.queued, wire.Envelope{Route: wire.RouteRounds, To: to, Message: m, Answers: proposal})
	}
}

// Gossip queues a message for all peers. The driver must keep it from those that may not read.
func (o *Outbox) Gossip(route wire.Route, m *wire.Message) {
	o.SendToAnyone(route, signed.PeerKey{}, m)
}

// Drain passes the queued messages to send.
func (o *Outbox) Drain(send func(wire.Envelope)) {
	if o.ledger.Err() == nil {
		for _, envelope := range o.queued {
			send(envelope)
		}
	}
	clear(o.queued)
	o.queued = o.queued[:0]
}

// Blame tells the driver of a dropped message, so that it can lower the sender's score.
func (o *Outbox) Blame(sender signed.PeerKey, why error) {
	o.dropped = append(o.dropped, Dropped{sender, why})
}

// TakeDropped returns what [Outbox.Blame] was told, and starts to collect anew.
func (o *Outbox) TakeDropped() []Dropped {
	dropped := o.dropped
	o.dropped = nil
	return dropped
}
