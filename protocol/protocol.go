package protocol

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/attest"
	"github.com/rala-project/rala/protocol/internal/audit"
	"github.com/rala-project/rala/protocol/internal/peer"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Hash is a SHA-256 digest.
type Hash = trie.Hash

// ReplicaID names a replica. It commits to the replica's [Card].
type ReplicaID = Hash

// PeerKey is the libp2p key of a peer, which also signs its writes.
type PeerKey = keys.PublicKey

// Short gives the start of an ID, as messages show it.
func Short(id Hash) string { return signed.Short(id) }

// NewGenesis checks a charter.
func NewGenesis(c Charter) (*Genesis, error) { return signed.NewGenesis(c) }

// ParseGenesis reads a genesis file.
func ParseGenesis(data []byte) (*Genesis, error) { return signed.ParseGenesis(data) }

// The quorum rules.
const (
	Majority  QuorumRule = signed.Majority  // more than half: one liar can fork, and is caught
	TwoThirds QuorumRule = signed.TwoThirds // more than two thirds: a fork needs over a third
)

// The writer policies.
const (
	OpenWriters   WriterPolicy = signed.OpenWriters
	ListedWriters WriterPolicy = signed.ListedWriters // each needs the administrators' grant
)

// The reader policies.
const (
	OpenReaders   ReaderPolicy = signed.OpenReaders
	ListedReaders ReaderPolicy = signed.ListedReaders // members, spares, and keys that have a grant
)

// NewMemberCard signs a card for the node that has these keys.
func NewMemberCard(identity keys.Identity, replicaKey keys.PublicKey, addrs []string) MemberCard {
	return signed.NewMemberCard(identity, replicaKey, addrs)
}

// ParseMemberCard reads and checks a card file.
func ParseMemberCard(data []byte) (MemberCard, error) { return signed.ParseMemberCard(data) }

// The roles.
const (
	RoleReplica  Role = peer.RoleReplica
	RoleSpare    Role = peer.RoleSpare
	RoleObserver Role = peer.RoleObserver
	RoleEvicted  Role = peer.RoleEvicted // or removed by the administrators
)

// ParseMotion reads a motion file, and checks the signatures that it has so far.
func ParseMotion(data []byte) (*Motion, error) { return signed.ParseMotion(data) }

// The kinds of mark. The first three are the administrators'.
const (
	Added    MarkKind = signed.Added
	Removed  MarkKind = signed.Removed
	Spare    MarkKind = signed.Spare
	Evicted  MarkKind = signed.Evicted  // by anyone who holds a proof
	Promoted MarkKind = signed.Promoted // by anyone who sees a vacancy
)

// Add makes a replica a member.
func Add(card Card) Mark { return signed.Add(card) }

// Reserve makes a replica a spare.
func Reserve(card Card) Mark { return signed.Reserve(card) }

// Remove retires a member or a spare for ever.
func Remove(replica ReplicaID) Mark { return signed.Remove(replica) }

// ParseProof reads a proof file without judging it.
func ParseProof(data []byte) (*Proof, error) { return signed.ParseProof(data) }

// The offences of a replica.
const (
	Equivocation Offence = signed.Equivocation // two statements on values of which neither contains the other
	Omission     Offence = signed.Omission     // a value that lacks an entry of the proposal or base that it names
	Forgery      Offence = signed.Forgery      // a value that holds an invalid entry
)

// The offences of one-shot agreement.
const (
	DoubleInput     Offence = signed.DoubleInput     // a client's two inputs to one instance
	ForgedInput     Offence = signed.ForgedInput     // a note with an input that its client never signed
	FalseDecision   Offence = signed.FalseDecision   // a decision without a quorum of ACKs
	ConflictingAcks Offence = signed.ConflictingAcks // a replica's ACKs of incomparable values
)

// The kinds of note. Clients sign the first two, and replicas the others.
const (
	Proposed NoteKind = signed.Proposed
	Decided  NoteKind = signed.Decided
	Ack      NoteKind = signed.Ack
	Nack     NoteKind = signed.Nack
)

// ParseReceipt reads a receipt file without judging it.
func ParseReceipt(data []byte) (*Receipt, error) { return attest.ParseReceipt(data) }

// NewAudit starts with nothing but the genesis.
func NewAudit(g *Genesis) *Audit { return audit.New(g) }
