package wire

import (
	"github.com/rala-project/rala/protocol/trie"
)

// MaxRefused is how many entries one [Refusal] names.
const MaxRefused = 256

// Refusal names the entries for which a member has no room just now.
type Refusal struct {
	Keys []trie.Key
	Full Share
}

// Share is a part of the room that a member has for entries that wait for its intake.
type Share uint32

// The shares.
const (
	NoShare Share = iota
	SendersShare
	AuthorsShare
	AllShares
)

// String says, to the sender of a refused entry, what is full.
func (s Share) String() string {
	switch s {
	case SendersShare:
		return "this node's share of the members' intake is full"
	case AuthorsShare:
		return "this writer's share of the members' intake is full"
	default:
		return "the members' intake is full for all writers"
	}
}

// NewRefusal makes the message that carries a refusal. It is a reply without a statement, so release 1 passes over it.
func NewRefusal(r Refusal) *Message {
	m := new(Message)
	SetReply(m, new(Reply), Remarks{Refusal: r})
	return m
}
