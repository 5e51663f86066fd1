package protocol

import (
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/peer"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Peer is one participant: a client, an observer and, if the configuration names its key, a replica.
//
// Deprecated: only the node needs it.
type Peer = peer.Peer

// Options is what a [Peer] is made of.
//
// Deprecated: only the node needs it.
type Options = peer.Options

// Outcome is what one flush of a [Peer] brought about.
//
// Deprecated: only the node needs it.
type Outcome = peer.Outcome

// Status is what a [Peer] knows, without asking any other.
//
// Deprecated: only the node needs it.
type Status = peer.Status

// Ticket names an operation until it is [Done] or cancelled.
//
// Deprecated: only the node needs it.
type Ticket = client.Ticket

// Done is the end of an operation.
//
// Deprecated: only the node needs it.
type Done = client.Done

// Learnt is a certified value that a peer now holds whole.
//
// Deprecated: only the node needs it.
type Learnt = ledger.Learnt

// Dropped is a message that no honest peer would have sent, and that proves nothing.
//
// Deprecated: only the node needs it.
type Dropped = outbox.Dropped

// Signer is a replica's forward-secure key.
//
// Deprecated: only the node needs it.
type Signer = signed.Signer

// Possession shows that a peer holds a replica key now.
//
// Deprecated: only the node needs it.
type Possession = signed.Possession

// Draft is a [Receipt] that lacks its operations.
//
// Deprecated: only the node needs it.
type Draft = ledger.Draft

// TickMillis is how often a driver ticks a [Peer].
//
// Deprecated: only the node needs it.
const TickMillis = peer.TickMillis

// NewPeer starts a peer from what its disk holds.
//
// Deprecated: only the node needs it.
func NewPeer(o Options) (*Peer, error) { return peer.New(o, limits.Default()) }

// NewAck returns the ACK of these inputs that has this seal.
//
// Deprecated: only the node needs it.
func NewAck(inputs []Input, seal Seal) Note { return signed.NewAck(inputs, seal) }

// Contains reports whether all has each of some.
//
// Deprecated: only the node needs it.
func Contains(all, some []Input) bool { return signed.Contains(all, some) }
