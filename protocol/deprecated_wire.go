package protocol

import (
	"github.com/rala-project/rala/protocol/internal/role/relay"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// Message is all that peers say to each other.
//
// Deprecated: only the node needs it.
type Message = wire.Message

// Proposal asks a replica to join a value and to sign the result.
//
// Deprecated: only the node needs it.
type Proposal = wire.Proposal

// Reply answers a [Proposal].
//
// Deprecated: only the node needs it.
type Reply = wire.Reply

// Survey asks a peer for the certificates and proofs that the sender lacks.
//
// Deprecated: only the node needs it.
type Survey = wire.Survey

// Page answers a [Survey].
//
// Deprecated: only the node needs it.
type Page = wire.Page

// KeyChain ties a leaf key to a replica.
//
// Deprecated: only the node needs it.
type KeyChain = signed.KeyChain

// Certificate is a quorum of statements on one value and one base.
//
// Deprecated: only the node needs it.
type Certificate = signed.Certificate

// Decision is a [Certificate] and the value that it certifies.
//
// Deprecated: only the node needs it.
type Decision = signed.Decision

// Diff describes a value as some certified values and some more entries.
//
// Deprecated: only the node needs it.
type Diff = signed.Diff

// Route is how an [Envelope] travels.
//
// Deprecated: only the node needs it.
type Route = wire.Route

// Envelope is a [Message] on its way out.
//
// Deprecated: only the node needs it.
type Envelope = wire.Envelope

// Packet is an encoded [Envelope].
//
// Deprecated: only the node needs it.
type Packet = wire.Packet

// Verifier makes every check on a message that needs only the genesis.
//
// Deprecated: only the node needs it.
type Verifier = wire.Verifier

// Checked is a message that passed a [Verifier].
//
// Deprecated: only the node needs it.
type Checked = wire.Checked

// Verified is a proof that passed a [Verifier].
//
// Deprecated: only the node needs it.
type Verified = wire.Verified

// Verdict is what to do with a piece of gossip.
//
// Deprecated: only the node needs it.
type Verdict = relay.Verdict

// MaxMessageBytes bounds an encoded [Message].
//
// Deprecated: only the node needs it.
const MaxMessageBytes = wire.MaxMessageBytes

// The routes. The first two lead to one peer, and the others to all.
//
// Deprecated: only the node needs them.
const (
	RouteRounds      = wire.RouteRounds
	RouteCatchUp     = wire.RouteCatchUp
	RouteDecisions   = wire.RouteDecisions
	RouteAccusations = wire.RouteAccusations
)

// The verdicts, from the mildest.
//
// Deprecated: only the node needs them.
const (
	Accept = relay.Accept
	Ignore = relay.Ignore
	Reject = relay.Reject
)

// NewVerifier returns a verifier for one network.
//
// Deprecated: only the node needs it.
func NewVerifier(g *Genesis) *Verifier { return wire.NewVerifier(g) }
