package wire

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// The limits of a [Message].
const (
	MaxMessageBytes = 16 << 20
	MaxProofs       = 64
	MaxWanted       = 4096
)

// MaxRepeatedBytes is the largest body that is worth sending to a peer that may well have it.
const MaxRepeatedBytes = 2 << 10

// Message is all that peers say to each other. The first four fields can be
// verified on their own, and any message may carry them: that only saves the
// receiver from asking. A receiver acts on at most one of the others.
type Message struct {
	Chains    []*signed.KeyChain
	Entries   []signed.Entry
	Decisions []signed.Decision
	Proofs    []*signed.Proof

	Proposal *Proposal
	Reply    *Reply
	Want     []trie.Key // asks for these entries
	Survey   *Survey
	Page     *Page
}

// Proposal asks a replica to join a value and to sign the result.
type Proposal struct {
	Nonce     signed.Salt // fresh, so that an old statement cannot pass for an answer
	Base      []signed.Hash
	Value     signed.Diff
	knownLeaf keys.PublicKey

	certificateOnly bool
}

// NewProposal makes a proposal to one replica. The client has the key chain of knownLeaf, so the reply can leave that out.
func NewProposal(nonce signed.Salt, base []signed.Hash, value signed.Diff, knownLeaf keys.PublicKey) *Proposal {
	return &Proposal{Nonce: nonce, Base: base, Value: value, knownLeaf: knownLeaf}
}

// AskForCertificateOnly makes a proposal ask for a certificate that contains it, and for no statement.
func AskForCertificateOnly(p *Proposal) { p.certificateOnly = true }

// AsksForCertificateOnly reports whether [AskForCertificateOnly] was called.
func AsksForCertificateOnly(p *Proposal) bool { return p.certificateOnly }

// KnownLeaf returns what [NewProposal] was given.
func KnownLeaf(p *Proposal) keys.PublicKey { return p.knownLeaf }

// Hash is what a statement names. The root is that of the value which the
// replica itself rebuilt, and never one that a client gave.
func (p *Proposal) Hash(network, root signed.Hash) signed.Hash {
	return signed.ProposalHash(network, p.Nonce, p.Base, root)
}

// Reply answers a [Proposal] with the replica's joined value. A peer that does
// not sign gives no statement, but still shows the client the way forward.
type Reply struct {
	Statement *signed.Statement
	Value     signed.Diff
}

// Survey asks a peer for the certificates and proofs that the sender lacks.
type Survey struct {
	summary Summary
	piece   *PieceID
}

// Summary is what a [Survey] says.
type Summary struct {
	Prefixes []Prefix           // longest first
	Ranges   []Range            // end to end, from From up to the sender's last certificate
	From     trie.Key           // the position at which the last page ended
	Accused  []signed.ReplicaID // the proofs that the sender has
	Recall   *signed.ReplicaID  // asks for this replica's latest statement

	TakesPieces bool // the sender can fetch a value of which a page gives only the outline
}

// Prefix sums up the certificates that a peer holds below a position in their order.
type Prefix struct {
	Below  trie.Key
	Digest signed.Hash
}

// Range sums up the certificates that a peer holds from the end of the range before, up to a position.
type Range struct {
	Below  trie.Key
	Count  uint64
	Digest signed.Hash
}

// NewSurvey makes a survey.
func NewSurvey(s Summary) *Survey { return &Survey{summary: s} }

// SummaryOf returns what [NewSurvey] was given.
func SummaryOf(s *Survey) Summary { return s.summary }

// Page answers a [Survey].
type Page struct {
	next     *trie.Key
	piece    *Piece
	unlisted bool
	remarks  *Remarks
	Recalled *signed.Statement
}

// NewPage makes a page. The next one starts at next, which is nil if this is the last.
func NewPage(next *trie.Key) *Page { return &Page{next: next} }

// NewLastReadablePage is [NewPage] for a peer that may not read. Such pages stop where its rights ended, if it had any.
func NewLastReadablePage(next *trie.Key) *Page { return &Page{next: next, unlisted: true} }

// SaysUnlisted reports whether [NewLastReadablePage] made a page.
func SaysUnlisted(p *Page) bool { return p.unlisted }

// NextPage returns what [NewPage] was given.
func NextPage(p *Page) *trie.Key { return p.next }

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
	To      signed.PeerKey // unless the route is gossip
	Message *Message
	Answers *Proposal // what a reply answers
}

// Packet is an encoded [Envelope].
type Packet struct {
	Route Route
	To    signed.PeerKey
	Data  []byte
}

// Packet encodes the envelope.
func (e Envelope) Packet() Packet { return Packet{e.Route, e.To, e.Message.Encode()} }
