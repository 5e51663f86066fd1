package protocol

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

// MaxMessageBytes bounds an encoded [Message].
const MaxMessageBytes = 16 << 20

// Message is all that peers say to each other. The first four fields are
// material that speaks for itself; sending it unasked only saves the receiver
// from asking. At most one of the others is set.
type Message struct {
	Chains    []*KeyChain
	Entries   []Entry
	Decisions []Decision
	Proofs    []*Proof

	Proposal *Proposal
	Reply    *Reply
	Want     []trie.Key // asks for these entries
	Survey   *Survey
	Page     *Page
}

// Decision is a certificate and the value that it certifies.
type Decision struct {
	Certificate Certificate
	Value       Diff
}

// Proposal asks a replica to join a value and to sign the result.
type Proposal struct {
	Nonce     Salt // fresh, so that an old statement cannot pass for an answer
	Base      []Hash
	Value     Diff
	knownLeaf keys.PublicKey // the client has this leaf's chain already
}

// Hash is what a statement names. The root is that of the value which the
// replica itself rebuilt, and never one that a client gave.
func (p *Proposal) Hash(network, root Hash) Hash { return proposalHash(network, p.Nonce, p.Base, root) }

// Reply answers a [Proposal] with the replica's joined value. A peer that does
// not sign gives no statement, but still shows the client the way forward.
type Reply struct {
	Statement *Statement
	Value     Diff
}

// Survey asks a peer for the certificates and proofs that the sender lacks.
type Survey struct {
	checkpoints []checkpoint // newest first
	from        trie.Key     // where the last page ended
	accused     []ReplicaID  // the proofs that the sender has
	recall      *ReplicaID   // asks for this replica's latest statement
}

// checkpoint sums up the certificates that a peer holds below a place in their order.
type checkpoint struct {
	below  trie.Key
	digest Hash
}

// Page answers a [Survey].
type Page struct {
	next     *trie.Key // nil on the last page
	Recalled *Statement
}

// Route is how an [Envelope] travels.
type Route byte

// The routes. The first two lead to one peer, and the others to all.
const (
	RouteRounds Route = iota
	RouteCatchUp
	RouteDecisions
	RouteAccusations
)

// IsGossip reports whether the route leads to every peer.
func (r Route) IsGossip() bool { return r >= RouteDecisions }

// Envelope is a message on its way out. It may be lost, repeated or delayed.
type Envelope struct {
	Route   Route
	To      PeerKey // unless the route is gossip
	Message *Message
	Answers *Proposal // what a reply answers
}

// Packet is an encoded [Envelope].
type Packet struct {
	Route Route
	To    PeerKey
	Data  []byte
}

// Packet encodes the envelope.
func (e Envelope) Packet() Packet { return Packet{e.Route, e.To, e.Message.Encode()} }
