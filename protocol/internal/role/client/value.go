package client

import (
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// valueToPropose is a member's joined value. Any other peer signs nothing, so it is free to leave out
// uncertified entries, and proposes only a few: a proposal is answered once the members have taken in
// all of it, and a pile of entries that nobody waits for would hold up every operation behind it.
func (c *Client) valueToPropose(withDisputed bool) trie.Trie {
	joined := c.ledger.Joined()
	if c.replica.IsMember() || c.ledger.Backlog() == 0 {
		return joined
	}
	var wanted []trie.Trie // the most urgent first
	if c.ownEntry != nil {
		wanted = append(wanted, c.ownEntry.target)
	}
	if withDisputed && c.current != nil {
		wanted = append(wanted, c.current.signedByAny.Minus(c.current.signedByAll))
	}
	for _, g := range c.goals {
		wanted = append(wanted, g.target)
	}
	// The pending changes say who must be asked, and never wait for an intake.
	value, room := c.ledger.Learnt().Union(signed.ChangesOf(joined)), c.ledger.Limits().HeldShare
	for _, entries := range wanted {
		more := entries.Minus(value)
		if more.Size() >= uint64(room) {
			return value.Union(firstOf(more, room))
		}
		value = value.Union(more)
		room -= int(more.Size())
	}
	return value
}

func firstOf(entries trie.Trie, count int) trie.Trie {
	if entries.Size() <= uint64(count) {
		return entries
	}
	return entries.Below(entries.At(uint64(count)))
}
